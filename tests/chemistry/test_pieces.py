"""Functions of temperature in pieces, and constants that have no data at some temperatures."""

import tomllib

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fastpitzer as fp
from fastpitzer.chemistry.pieces import Piece, joined, pieces_of, polynomial_through
from fastpitzer.formats.loading import database_from_text
from fastpitzer.formats.toml.writer import write_toml_database

IDEAL = """
[a_phi]
function = 0
[species."Na+"]
[species."Cl-"]
[phases.Salt]
reaction = "NaCl = Na+ + Cl-"
log_k = [
    { until = "10 degC", value = -1, T = 0.01 },
    { until = 373.15, value = -2, T = 0.002 },
    { constant = -3, "1/T" = 100 },
]
[phases.Cold]
reaction = "NaCl = Na+ + Cl-"
log_k = [{ until = 373.15, value = -4 }, { no_data = true }]
"""
PAIR = """
[species.NaCl]
reaction = "Na+ + Cl- = NaCl"
log_k = [{ until = 373.15, value = 1 }, { no_data = true }]
"""
KELVIN = np.array([275.0, 283.15, 283.16, 298.15, 100 + 273.15, 373.16, 450.0])
LOG_K = np.select(
    [KELVIN <= 283.15, KELVIN < 373.151],
    [-1 + 0.01 * (KELVIN - 298.15), -2 + 0.002 * (KELVIN - 298.15)],
    -3 + 100 / KELVIN,
)


def test_each_piece_holds_up_to_and_at_its_end(write):
    found = fp.speciate(write("a.toml", IDEAL), {}, KELVIN, phases={"Salt": "excess"})
    assert found.molality[:, 0].values == pytest.approx(10 ** (LOG_K / 2), rel=1e-9)


def test_pieces_are_written_as_format_3_and_read_back(write):
    database = fp.load_database(write("a.toml", IDEAL))
    text = write_toml_database(database)
    again = database_from_text(text, "again")
    assert tomllib.loads(text)["format"] == 3
    assert again.phase("Salt").reaction.log_k(KELVIN) == pytest.approx(LOG_K, abs=1e-13)
    assert again.phase("Cold").reaction.log_k == database.phase("Cold").reaction.log_k


def test_what_has_no_data_is_left_out_and_flagged_whatever_the_cell_before(write):
    kelvin = np.linspace(360, 390, 200)
    database, cold = write("a.toml", IDEAL + PAIR), kelvin <= 373.15
    variables = ["molality", "phase_amount", "saturation_index"]
    found = fp.speciate(database, {"NaCl": 0.05}, kelvin, phases=["Cold"], variables=variables, output_phases=["Cold"])
    assert found.molality.values == pytest.approx(np.where(cold[:, None], [0.01, 0.01, 1e-3], [0.05, 0.05, 0]))
    assert found.phase_amount[:, 0].values == pytest.approx(np.where(cold, 0.039, 0))
    assert (found.status == np.where(cold, 0, 4)).all()
    assert (np.isnan(found.saturation_index[:, 0]) == ~cold).all()
    assert "no log K at some of the temperatures" in found.notes
    backwards = fp.speciate(database, {"NaCl": 0.05}, kelvin[::-1], phases=["Cold"])
    xr.testing.assert_allclose(backwards.molality[::-1], found.molality)


@pytest.mark.parametrize("amount", [0.5, "excess"])
def test_a_solid_that_is_put_in_needs_its_constant(write, amount):
    found = fp.speciate(write("a.toml", IDEAL), {}, [373.15, 380.0], phases={"Cold": amount})
    assert found.status.values.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("pieces", "cause"),
    [
        ("[{ value = 1 }, { value = 2 }]", "must rise"),
        ("[{ until = 400, value = 1 }]", "but the last"),
        ("[{ until = 300, value = 1 }, { until = 400, no_data = true }, { value = 2 }]", "follow one another"),
        ("[{ until = 300, value = 1 }, { no_data = true, value = 2 }]", "takes the place"),
    ],
)
def test_pieces_that_do_not_fit_together_are_refused(write, pieces, cause):
    with pytest.raises(fp.InputError, match=cause):
        fp.load_database("brine", write("a.toml", f'[phases.X]\nreaction = "NaCl = Na+ + Cl-"\nlog_k = {pieces}'))


@given(st.lists(st.floats(-100, 100), min_size=8, max_size=8))
def test_joined_polynomials_pass_through_their_points_and_come_apart_again(values):
    kelvin = [273.15 + celsius for celsius in (0, 25, 60, 100, 150, 200, 250, 300)]
    low, high = polynomial_through(kelvin[:4], values[:4]), polynomial_through(kelvin[3:], values[3:])
    function = joined([Piece(low, kelvin[3]), Piece(high)])
    for each in (function, joined(pieces_of(function)), function * 3.0 + function * -2.0):
        assert [each(point) for point in kelvin] == pytest.approx(values, abs=1e-9)
