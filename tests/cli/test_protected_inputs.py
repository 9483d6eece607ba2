"""No output replaces a file that is read."""

import os

import pytest

import fastpitzer as fp
from tests.peers.phreeqc import PITZER
from tests.support.recipes import ONE_AXIS

FILES = {
    "base.toml": 'extends = "brine"\n',
    "mine.toml": 'extends = "base.toml"\n',
    "part.csv": "PHASES\nSalt\nNaCl = Na+ + Cl-\nlog_k 1\n",
    "add.dat": "INCLUDE$ part.csv\n",
    "r.toml": 'database = "mine.toml"\n[axes]\nm = [1, 2]\n[solution.add]\nNaCl = "m"\n',
    "a.png": "NaCl,osmotic_coefficient\n1,.936\n2,.985\n3,1.046\n",
    "f.toml": 'database = "mine.toml"\nvary = ["beta0 Na+ Cl-"]\n'
    '[[data]]\nfile = "a.png"\nmeasured = "osmotic_coefficient"\n',
}


@pytest.mark.parametrize(
    "command",
    [
        "run r.toml -o mine.toml",
        "run r.toml -o base.toml",
        "run r.toml -d PITZER -d add.dat -o part.csv",
        "fit f.toml -o base.toml",
        "fit f.toml -o a.toml",  # whose picture would be a.png
        "speciate a.png -d PITZER -d add.dat -o part.csv",
        "speciate a.png -d mine.toml -o link.csv",
        "export mine.toml --format phreeqc -o base.toml",
    ],
)
def test_no_output_replaces_a_file_that_is_read(cli, write, tmp_path, command):
    for name, text in FILES.items():
        write(name, text)
    os.link("base.toml", "link.csv")
    finished = cli(*(PITZER if word == "PITZER" else word for word in command.split()), "--overwrite")
    assert finished.code == 2 and "an input of this command" in finished.err
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def test_nor_the_file_of_a_database_loaded_before_nor_a_part_of_a_store(write, tmp_path):
    database = fp.load_database(write("mine.toml", 'extends = "brine"\n'))
    with pytest.raises(fp.InputError, match="an input"):
        fp.run(ONE_AXIS, tmp_path / "mine.toml", database, overwrite=True)
    with pytest.raises(fp.InputError, match="an input"):
        fp.export(fp.run(ONE_AXIS, tmp_path / "a.zarr").path, tmp_path / "a.zarr/pH/0", "csv", overwrite=True)
