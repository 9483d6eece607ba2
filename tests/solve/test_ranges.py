"""Status 4 and the notes on missing parameters: when a parameter matters, and only then."""

import numpy as np
import pytest

import fastpitzer as fp
from tests.peers.phreeqc import FREZCHEM, PITZER, load


@pytest.mark.parametrize(
    ("database", "arguments", "expected"),
    [
        ("ferrous", {"composition": {"NaCl": 1, "FeCl2": [0.1, 0.1, 0]}, "temperature": [363, 393, 393]}, [0, 4, 0]),
        ("ferrous", {"composition": {"FeSO4": [3, 4.5]}}, [0, 4]),
        ("ferrous", {"composition": {"NaCl": 1, "FeCl2": [1e-4, 1e-4, 0]}, "pH": [7, 10, 10]}, [0, 4, 0]),
        (
            "ferrous",
            {"composition": {"FeSO4": [1, 3.6]}, "temperature": 323, "phases": ["Rozenite", "Melanterite"]},
            [0, 0],
        ),
        ("ferrous", {"temperature": [338, 358], "phases": {"Rozenite": "excess"}}, [0, 4]),
        ("ferric-sulfate", {"composition": {"Fe2(SO4)3": [1.5, 2, 0], "H2SO4": [1.5, 2, 4]}}, [0, 4, 0]),
        ("ferric-sulfate", {"composition": {"H2SO4": 1}, "temperature": [298.15, 323.15]}, [0, 4]),
        ("mercury", {"composition": {"NaClO4": [3, 5, 5], "Hg(ClO4)2": [1e-6, 1e-6, 0]}, "pmH": 3}, [0, 4, 0]),
    ],
)
def test_a_cell_is_flagged_only_where_an_entry_beyond_its_range_matters(database, arguments, expected):
    result = fp.speciate(database, **arguments)
    assert result.status.values.tolist() == expected
    assert result.water_activity.notnull().all()


def test_a_pair_that_matters_and_has_no_parameters_is_named():
    assert "Fe+2 Br-" in fp.speciate(load(PITZER), {"FeCl2": 0.5, "NaBr": 1}).attrs["notes"]
    assert "Fe+2 Br-" not in fp.speciate(load(PITZER), {"FeCl2": 1e-6, "NaBr": 1e-6, "NaCl": 1}).attrs["notes"]
    assert not fp.speciate(load(PITZER), {"NaCl": 1}).attrs["notes"]


def test_a_temperature_that_the_parameters_do_not_follow_is_named():
    warm, standard = (fp.speciate(load(PITZER), {"FeCl2": 1}, kelvin).attrs["notes"] for kelvin in (363.15, 298.15))
    assert "90 °C was requested" in warm and "Fe+2 Cl-" in warm
    assert "temperature" not in standard


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"composition": {"NaCl": [6, 19, 21, 30]}}, [0, 0, 4, 4]),
        ({"composition": {"MgCl2": [5.8, 12]}}, [0, 4]),
        ({"composition": {"NaCl": 1}, "temperature": [263.15, 243.15, 193.15]}, [0, 4, 4]),
        ({"phases": {"Bischofite": "excess"}, "temperature": [273.15, 298.15, 373.15]}, [0, 0, 0]),
        ({"composition": {"MgCl2": 4, "CaCl2": [4.5]}}, [0]),  # about saturated with tachyhydrite
        ({"composition": {"NaCl": [5, 21]}, "range": {"ionic_strength": [0, 25]}}, [0, 0]),
        (
            {"composition": {"NaCl": 1}, "temperature": [240, 300, 330], "range": {"temperature": (235, "50 degC")}},
            [0, 0, 4],
        ),
    ],
)
def test_absurd_states_are_flagged_although_the_file_states_no_range(arguments, expected):
    assert fp.speciate(load(PITZER), **arguments).status.values.tolist() == expected


def test_a_heavy_solute_is_absurd_at_a_lower_molality(write):
    add_on = write(
        "a.dat", "SOLUTION_MASTER_SPECIES\nAm Am(OH)3 0 Am 243\nSOLUTION_SPECIES\nAm(OH)3 = Am(OH)3\nlog_k 0\n"
    )
    assert fp.speciate([PITZER, add_on], {"Am(OH)3": [1, 10]}).status.values.tolist() == [0, 4]


def test_a_database_with_ice_is_meant_for_the_cold():
    assert fp.speciate(load(FREZCHEM), {"CaCl2": 4}, [223.15, 193.15]).status.values.tolist() == [0, 4]


@pytest.mark.parametrize("shape", [(13, 1), (50, 23), (7, 5)])
def test_the_causes_are_named_with_their_counts(cli, tmp_path, shape):
    celsius, molality = np.linspace(20, 90, shape[0]), np.linspace(3, 0.1, shape[1])
    axes = {"temperature": {"values": celsius, "units": "degC"}, "m": molality}
    model = {"range": {"temperature": ["0 degC", "60 degC"], "ionic_strength": [0, 2]}}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "m"}}, "model": model}
    causes = fp.run(recipe, tmp_path / "a.nc").range_causes
    hot, strong = (celsius > 60.06).sum() * shape[1], (molality > 2.002).sum() * shape[0]
    assert set(causes) == {
        f"{hot} cells: temperature outside 0 to 60 °C, for the range that was given",
        f"{strong} cells: ionic strength above 2 mol/kg, for the range that was given",
    }
    assert causes[0] in cli("info", "a.nc").out


def test_a_pair_that_the_database_describes_by_a_complex_is_not_missed():
    notes = fp.speciate(load(PITZER), {"MgCl2": 1, "Na2CO3": 0.5, "SrCl2": 0.5}).notes
    assert "Sr+2 CO3-2" in notes and "Mg+2 CO3-2" not in notes
