"""Status 4 and the notes on missing parameters: when a parameter matters, and only then."""

import pytest
from peer import PITZER, load

import fastpitzer as fp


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
