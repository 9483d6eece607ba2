"""The C and Fortran library, against Python's reactor."""

import io
import shutil
import subprocess
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from filelock import FileLock

import fastpitzer as fp
from fastpitzer.library.building import build_library
from tests.peers import reactants
from tests.peers.phreeqc import PITZER, load
from tests.support.cases import kinetic_minerals
from tests.support.native import Native

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")]
ROCK = {"Calcite": 0.5, "Gypsum": 0.02, "Dolomite": 0.0}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory, worker_id):
    shared = tmp_path_factory.getbasetemp()
    directory = (shared if worker_id == "master" else shared.parent) / "library"
    with FileLock(f"{directory}.lock"):
        if not directory.exists():
            build_library(directory)
    return directory


def column(is_rock, kinetic=False):
    is_rock = np.array(is_rock, float)
    rock = {"phases": {name: moles * is_rock for name, moles in ROCK.items()}}
    if kinetic:
        rock = {
            "kinetics": {name: own | {"amount": own["amount"] * is_rock} for name, own in kinetic_minerals().items()}
        }
    return fp.Reactor(load(PITZER), {"NaCl": 1 + 2 * is_rock, "MgCl2": 1 - is_rock}, **rock, water="carried")


@pytest.mark.parametrize("kinetic", [False, True])
def test_both_examples_give_pythons_results(prefix, tmp_path, kinetic):
    if not (shutil.which("cmake") and shutil.which("gfortran")):
        pytest.skip("needs cmake and gfortran")
    column([0, 1], kinetic).export(tmp_path / "cells.fpr")
    subprocess.run(["cmake", "-S", prefix / "share/fastpitzer/examples", "-B", tmp_path], check=True)
    subprocess.run(["cmake", "--build", tmp_path], check=True)
    reactor = column([0] + [1] * 39, kinetic)
    dissolved = reactor.dissolved
    for _ in range(30):
        dissolved[1:] = 0.5 * dissolved[1:] + 0.5 * dissolved[:-1]
        dissolved = reactor.step(dissolved, seconds=600)
    for program in ("column_c", "column_fortran"):
        printed = subprocess.check_output([tmp_path / program, tmp_path / "cells.fpr"], text=True)
        assert printed.splitlines()[0].split() == reactor.components
        np.testing.assert_allclose(np.loadtxt(io.StringIO(printed), skiprows=1), dissolved, rtol=1e-7, atol=1e-11)


@pytest.mark.parametrize("family", [reactants.together, reactants.everything])
def test_it_does_what_a_reactor_does(prefix, tmp_path, family):
    database, arguments = load(reactants.database_file()), family(np.random.default_rng(0), 21)
    reactor = fp.Reactor(
        database, **arguments, water="carried", variables=["pH", "pe", "element_total", "solid_volume"]
    )
    reactor.export(tmp_path / "a.fpr")
    native, moved, kelvin = Native(prefix, tmp_path / "a.fpr"), reactor.dissolved[::-1].copy(), np.full(21, 330.0)
    moved[3, 1] = np.nan
    reactor.set_amounts(phases={"Calcite": 0.3})
    assert native.set(b"phase_amount(Calcite)", np.full(21, 0.3)) == native.set(b"temperature", kelvin) == 0
    assert native.set(b"pH", kelvin) == native.set(b"temperature", -kelvin) == native.get(b"none", kelvin) == -1
    expected = reactor.step(moved, kelvin)
    assert native.step(moved, 0) == np.count_nonzero(reactor.status & 3) > 0 and native.step(moved, -1) == -1
    np.testing.assert_array_equal(moved, expected)
    native.status(flags := np.empty(21, np.intc), None)
    assert (flags == reactor.status).all() and (native.values("failed_steps") == reactor.failed_steps).all()
    for name in ("pH", "pe", "element_total(Fe)", "solid_volume"):
        np.testing.assert_allclose(native.values(name)[flags & 3 == 0], reactor.values(name)[flags & 3 == 0], rtol=1e-8)
    assert native.jacobian(found := np.empty(reactor.jacobian().shape)) == 0
    np.testing.assert_allclose(found, reactor.jacobian(), rtol=1e-4, atol=1e-6)
    assert native.save(bytes(tmp_path / "b.fpr")) == 0
    reactors, arrays = [native, *(Native(prefix, tmp_path / "b.fpr") for _ in range(3))], np.array([moved * 1.01] * 4)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda own, array: own.step(array, 0), reactors, arrays))
    assert (arrays == arrays[0]).all()


def test_what_python_works_out_is_refused_by_name(tmp_path):
    with pytest.raises(fp.InputError, match="Eh"):
        fp.Reactor("ferrous", {"FeCl2": 0.1}, pe=4).export(tmp_path / "a.fpr", ["Eh"])


def test_damaged_files_are_refused_under_the_address_sanitizer(prefix, tmp_path):
    sources = [*(prefix / "share/fastpitzer/source").glob("*.[co]"), prefix / "share/fastpitzer/examples/column.c"]
    options = ["-std=c99", "-g", "-Wall", "-Wextra", "-Werror", "-fsanitize=address,undefined", f"-I{prefix}/include"]
    subprocess.run(["cc", *options, *sources, "-lm", "-o", tmp_path / "column"], check=True)
    column([0, 1]).export(path := tmp_path / "a.fpr")
    whole, random = path.read_bytes(), np.random.default_rng(0)

    def run(content):
        path.write_bytes(content)
        return subprocess.run([tmp_path / "column", path], capture_output=True, text=True, check=False)

    assert (run(whole).returncode, run(whole).stderr) == (0, "")
    flips = [
        whole[:k] + bytes([whole[k] ^ 1 << k % 8]) + whole[k + 1 :]
        for k in [*range(0, 104, 3), *random.integers(104, len(whole), 25)]
    ]
    for content in [*flips, *(whole[:k] for k in (0, 7, 104, 5000, len(whole) - 1)), whole + bytes(8)]:
        refused = run(content)
        assert refused.returncode == 2 and "reactor.export" in refused.stderr
    other = whole[:8] + b"0" * 64 + whole[72:-8]
    assert "other kernels" in run(other + zlib.crc32(other).to_bytes(8, "little")).stderr


def test_pkg_config_finds_it_and_the_command_refuses_bad_input(prefix, cli):
    if shutil.which("pkg-config"):
        flags = subprocess.check_output(
            ["pkg-config", "--cflags", "--libs", prefix / "lib/pkgconfig/fastpitzer.pc"], text=True
        )
        subprocess.run(["cc", prefix / "share/fastpitzer/examples/column.c", *flags.split()], check=True)
    assert "--overwrite" in cli("library", prefix).err and "no processor" in cli("library", "a", "--cpu", "abacus").err
