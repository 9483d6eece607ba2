"""Runs from several threads and processes."""

import subprocess
import sys

import pytest

from tests.support.recipes import ONE_AXIS


def python(script, directory):
    (directory / "script.py").write_text(f"import fastpitzer as fp\nrecipe = {ONE_AXIS!r}\n{script}")
    return subprocess.run([sys.executable, "script.py"], cwd=directory, capture_output=True, text=True, timeout=200)


@pytest.mark.slow
def test_runs_and_lookups_from_several_threads(tmp_path):
    script = """
from concurrent.futures import ThreadPoolExecutor
def job(k):
    path = fp.run(recipe | {"output": {"compression": bool(k % 2)}}, f"{k}.nc", chunk_cells=10).path
    with fp.open_table(path) as table:
        return round(table.lookup(m=1).water_activity.item(), 4)
print(set(ThreadPoolExecutor(8).map(job, range(40))))
"""
    finished = python(script, tmp_path)
    assert finished.stdout == "{0.9668}\n", finished.stderr


@pytest.mark.slow
def test_processes_from_a_script_without_a_main_guard(tmp_path):
    finished = python('fp.run(recipe, "a.nc", scheduler="processes", workers=1)', tmp_path)
    assert 'if __name__ == "__main__"' in finished.stderr.splitlines()[-1]
