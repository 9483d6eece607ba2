import io
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import fastpitzer as fp
from fastpitzer.cli import main
from tests.support.recipes import MINERALS, PATCHY, SMOOTH

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty directory. An unexpected exception fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Finished(stopped.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def speciate(cli, write):
    def run(content, *options, database="brine", name="a.csv"):
        finished = cli("speciate", write(name, content), "--database", database, *options)
        assert finished.code == 0, finished.err
        rows = pd.read_csv(io.StringIO(finished.out))
        rows.attrs["messages"] = finished.err
        return rows

    return run


def _cube_fixture(recipe):
    @pytest.fixture(scope="session")
    def cube(tmp_path_factory):
        return fp.run(recipe, tmp_path_factory.mktemp("cube") / "cube.nc").path

    return cube


smooth_cube, patchy_cube, mineral_cube = map(_cube_fixture, (SMOOTH, PATCHY, MINERALS))
