"""The compilation of the kernels. Most tests here compile them once."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from assembly import vector_shares

import fastpitzer as fp
import fastpitzer_kernels

SCRIPT = """
import fastpitzer as fp
print(fp.speciate("{}", {{"NaCl": 1.0}}).water_activity.item())
"""


def start(script, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", script], env=os.environ | environment, stdout=-1, stderr=-1, text=True
    )


def outcome(process):
    printed, messages = process.communicate()
    assert float(printed) == pytest.approx(0.9668, abs=1e-4), messages  # Robinson and Stokes' phi of 0.936
    return "compiling" in messages


@pytest.mark.slow
def test_cold_concurrent_starts_compile_once_for_any_database_even_without_avx_and_again_after_damage(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    together = [start(SCRIPT.format("brine"), **environment) for _ in range(3)]
    assert sorted(map(outcome, together)) == [False, False, True]
    assert not outcome(start(SCRIPT.format("mercury"), **environment))
    (code,) = tmp_path.rglob("*.code")
    damaged = bytearray(code.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    code.write_bytes(damaged)
    assert [outcome(start(SCRIPT.format("brine"), **environment)) for _ in range(2)] == [True, False]


@pytest.mark.slow
def test_it_runs_where_no_cache_can_be_written(write):
    assert outcome(start(SCRIPT.format("brine"), NUMBA_CACHE_DIR=str(write("a file", ""))))


def test_a_run_needs_neither_numba_nor_xarray_once_it_is_compiled(tmp_path):
    fp.speciate("brine")
    script = f"import sys, fastpitzer as fp; fp.run('ferric-sulfate', {str(tmp_path / 'a.nc')!r}); print(*sys.modules)"
    assert {"numba", "xarray", "pandas", "scipy"}.isdisjoint(start(script).communicate()[0].split())
    assert (tmp_path / "a.nc").exists()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 assembly")
@pytest.mark.slow
def test_the_hot_loops_are_vector_instructions():
    assert min(vector_shares().values()) > 0.9


@pytest.mark.slow
def test_the_cache_key_covers_every_folder_and_mypy_finds_a_misspelt_field(tmp_path):
    package = shutil.copytree(Path(fastpitzer_kernels.__file__).parent, tmp_path / "fastpitzer_kernels")
    script = "from fastpitzer.solve.code_cache import source_digest; print(source_digest('equilibrium.driver'))"
    before = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    barrier = package / "equilibrium" / "phases" / "barrier.py"
    barrier.write_text(barrier.read_text().replace("work.floor", "work.flor", 1))
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) != before
    pytest.importorskip("mypy")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--ignore-missing-imports", str(barrier)]
    assert '"Work" has no attribute "flor"' in subprocess.run(command, cwd=tmp_path, stdout=-1, text=True).stdout


def test_every_import_among_the_kernels_has_the_form_that_the_cache_key_follows():
    for path in Path(fastpitzer_kernels.__file__).parent.rglob("*.py"):
        assert not re.search(r"^\s*(from \.+ import|(from|import) fastpitzer)|^ +from \.", path.read_text(), re.M), path
