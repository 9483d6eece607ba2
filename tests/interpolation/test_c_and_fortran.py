import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fastpitzer as fp
from tests.support.recipes import SMOOTH, with_output

READERS = Path(fp.__file__).parent / "native" / "table_reader"
TOOLS = {
    "c": ("gcc", "nc-config", "--cflags", "--libs", "-std=c99"),
    "f90": ("gfortran", "nf-config", "--fflags", "--flibs", "-fcheck=all"),
}


@pytest.fixture(scope="module", params=TOOLS)
def program(request, tmp_path_factory):
    compiler, config, *queries, strictness = TOOLS[request.param]
    if not (shutil.which(compiler) and shutil.which(config)):
        pytest.skip(f"needs {compiler} and {config} (Debian: gfortran, libnetcdf-dev, libnetcdff-dev)")
    flags = subprocess.check_output([config, *queries], text=True).split()
    sources = [READERS / f"{name}.{request.param}" for name in ("fastpitzer_table", "lookup")]
    directory = tmp_path_factory.mktemp("reader")
    subprocess.run(
        [compiler, "-O2", "-Wall", strictness, *sources, *flags, "-lm", "-o", "lookup"], cwd=directory, check=True
    )
    return directory / "lookup"


def assert_matches_python(program, path, variable, label=None):
    random, table = np.random.default_rng(0), fp.open_table(path)
    points = {}
    for axis in table.axes:
        inside = random.uniform(axis.values.min(), axis.values.max() + 0.02 * np.ptp(axis.values), 600)
        points[axis.name] = np.where(random.random(600) < 0.3, random.choice(axis.values, 600), inside)
    text = "\n".join(" ".join(map(repr, point)) for point in np.column_stack(list(points.values())).tolist()) + "\n"
    command = [program, "--error", path, variable, *filter(None, [label])]
    values, flags, errors = np.loadtxt(io.StringIO(subprocess.check_output(command, input=text, text=True))).T
    expected = table.lookup(points, variables=[variable], outside="nan", error=True)
    expected = expected.sel({expected[variable].dims[-1]: label}) if label else expected
    column = expected[variable]
    np.testing.assert_allclose(errors, expected[f"{variable}_error"], rtol=1e-6, atol=1e-11)
    np.testing.assert_allclose(values, column, rtol=1e-12, atol=1e-14 * (variable in ("ln_gamma", "saturation_index")))
    inside = (expected.status.values & 8) == 0
    assert (flags == expected.status.values)[inside].all() and (flags[~inside] == 10).all()


def test_values_and_flags_are_pythons(program, smooth_cube, patchy_cube, mineral_cube):
    assert_matches_python(program, smooth_cube, "water_activity")
    assert_matches_python(program, smooth_cube, "ln_gamma", "CO3-2")
    assert_matches_python(program, smooth_cube, "molality", "Mg+2")
    assert_matches_python(program, patchy_cube, "molality", "Fe+3")
    assert_matches_python(program, mineral_cube, "phase_amount", "Anhydrite")


def test_quantities_that_run_to_zero_along_two_axes(program, tmp_path):
    axes = {"a": [0, 0.1, 0.2, 0.4], "pH": [6, 7, 8], "b": [2, 1, 0.5, 0]}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"CaCl2": "a", "Na2SO4": "b", "NaHCO3": "a * b"}}}
    path = fp.run(with_output(recipe, variables=["saturation_index", "total", "element_total"]), tmp_path / "a.nc").path
    for variable, label in [("saturation_index", "Glauberite"), ("saturation_index", "Calcite"), ("total", "H+")]:
        assert_matches_python(program, path, variable, label)
    assert_matches_python(program, path, "element_total", "C")


@pytest.mark.parametrize("language", TOOLS)
def test_the_installed_readers_refuse_fast_math(cli, language):
    compiler, config, query, *_ = TOOLS[language]
    if not (shutil.which(compiler) and shutil.which(config)):
        pytest.skip(f"needs {compiler} and {config}")
    assert cli("readers", "src").code == 0
    flags = subprocess.check_output([config, query], text=True).split()
    command = [compiler, "-c", f"src/fastpitzer_table.{language}", *flags]
    assert subprocess.run([*command, "-O3"]).returncode == 0
    for option in ("-ffast-math", "-Ofast"):
        assert re.search("fast.math", subprocess.run([*command, option], capture_output=True, text=True).stderr)


def test_single_precision_and_compression(program, tmp_path):
    assert_matches_python(
        program, fp.run(with_output(SMOOTH, dtype="float32", compression=True), tmp_path / "a.nc").path, "pH"
    )


@pytest.mark.parametrize(
    ("arguments", "message"), [(["ln_gamma", "Na"], "no such species"), (["ln_gamma"], "needs a label")]
)
def test_a_wrong_name_is_reported(program, smooth_cube, arguments, message):
    finished = subprocess.run([program, smooth_cube, *arguments], input="", capture_output=True, text=True)
    assert finished.returncode == 2 and message in finished.stderr
