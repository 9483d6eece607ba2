import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.formats.loading import built_in_names, database_from_text
from fastpitzer.formats.toml.writer import write_toml_database
from tests.peers.phreeqc import CONCRETE, DATABASES, FREZCHEM, PITZER, load
from tests.support.paths import DATA

PAIR = '[[parameters]]\nspecies = ["Na+", "Cl-"]\n'


@pytest.mark.parametrize("name", built_in_names())
def test_every_built_in_entry_has_a_citation_and_a_range(name):
    database = fp.load_database(name)
    assert database.title
    for origin in database.origins:
        assert len(origin.citation) > 20
        assert origin.range.stated()


@pytest.mark.parametrize("paths", [(PITZER, CONCRETE), (FREZCHEM,)])
def test_a_database_written_as_toml_gives_the_same_numbers(paths):
    database = load(*paths)
    arguments = {"composition": {"NaCl": 2, "CaSO4": 0.1, "KHCO3": 0.01}, "temperature": 280, "pressure": 80}
    again = database_from_text(write_toml_database(database), "again")
    xr.testing.assert_allclose(
        *(fp.speciate(each, **arguments, phases=["Gypsum"]) for each in (database, again)), rtol=1e-10
    )


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("0.1", lambda t: 0.1),
        (
            "{ six_term = [0.1, 20, 0.3, 1e-3] }",
            lambda t: 0.1 + 20 * (1 / t - 1 / 298.15) + 0.3 * np.log(t / 298.15) + 1e-3 * (t - 298.15),
        ),
        ('{ constant = 5, T = -0.016, "T^2" = 2e-5, "1/T" = -500 }', lambda t: 5 - 0.016 * t + 2e-5 * t * t - 500 / t),
        (
            '{ value = 0.1, T = 1e-3, "(T-298.15)^2" = 1e-5 }',
            lambda t: 0.1 + 1e-3 * (t - 298.15) + 1e-5 * (t - 298.15) ** 2,
        ),
        (
            '{ value = 0.1, "log10(T)" = 2, "1/(T-263)" = 1 }',
            lambda t: 0.1 + 2 * np.log10(t / 298.15) + 1 / (t - 263) - 1 / 35.15,
        ),
    ],
)
def test_an_overlay_sets_a_temperature_function_that_the_kernels_follow(write, function, expected):
    kelvin, ions = np.array([280, 298.15, 360]), {"Na+": 1, "Cl-": 1}
    zero, given = (
        fp.activity(["brine", write(f"{k}.toml", f"{PAIR}beta0 = {text}")], ions, kelvin).osmotic_coefficient.values
        for k, text in enumerate(["0", function])
    )
    assert given - zero == pytest.approx(expected(kelvin), abs=1e-12)


def test_enthalpy_and_heat_capacity_terms_are_the_derivatives_that_they_name(write):
    database = fp.load_database("brine", write("a.toml", PAIR + "beta0 = { value = 0.5, L = 2e-4, J = -2e-5 }"))
    below, at, above = database.parameter("beta0", "Na+", "Cl-").function(298.15 + np.array([-0.1, 0, 0.1]))
    slope, curvature = (above - below) / 0.2, (above - 2 * at + below) / 0.01
    assert (at, slope, curvature + 2 / 298.15 * slope) == pytest.approx((0.5, 2e-4, -2e-5), rel=1e-5)


def test_sets_with_and_without_etheta_are_not_overlaid():
    with pytest.raises(fp.InputError, match="E-theta"):
        fp.load_database(["ferrous", "mercury"])
    assert {"Hg+2", "Fe+3"} <= fp.load_database(["ferric-hydrolysis", "mercury"]).species.keys()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 99", "newer"),
        ("", "empty"),
        (PAIR + "beta_0 = 1", "did you mean 'beta0'"),
        (PAIR + "theta = 1", "same sign"),
        (PAIR + "cphi = 1\nc0 = 1", "twice"),
        (PAIR + "beta0 = 0,1", "decimal point"),
        (PAIR.replace("Cl-", "Br-") + "beta0 = 1", "unknown species 'Br-'"),
        ('[species.NaCl]\nreaction = "Na+ + 2 Cl- = NaCl"\nlog_k = 1', "balance"),
        ('extends = "a.toml"', "circular"),
    ],
)
def test_a_faulty_overlay_names_the_cause(write, text, message):
    with pytest.raises(fp.InputError, match=message):
        fp.load_database("brine", write("a.toml", text))


def test_auxiliary_figures_agree_with_sit_dat():
    text = (DATABASES / "sit.dat").read_text(encoding="latin-1")

    def entry(product):
        lines = text.split(f"= {product}\n")[1].splitlines()[:4]
        return [float(next(line for line in lines if key in line).split()[1]) for key in ("log_k", "delta_h")]

    for name, database, tolerance in [
        ("HgCl+", "mercury", 0.01),
        ("HgCl4-2", "mercury", 0.01),
        ("Fe+3", "ferrous", 1.0),
    ]:
        log_k = fp.load_database(database).species[name].reaction.log_k
        enthalpy = np.log(10) * 8.314462618e-3 * 298.15**2 * (log_k(298.16) - log_k(298.14)) / 0.02
        assert abs(enthalpy) == pytest.approx(abs(entry(name)[1]), abs=tolerance)
    assert fp.load_database("ferrous").species["Fe+3"].reaction.log_k.value == pytest.approx(
        -entry("Fe+3")[0], abs=0.05
    )


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_of_each_format_opens_whole_and_is_written_in_that_format(version):
    text = write_toml_database(fp.load_database(DATA / f"format-{version}.toml"))
    database = database_from_text(text, "again")
    assert database.parameter("beta0", "Na+", "NaSO4-").function.value == 0.05
    assert database.species["NaSO4-"].reaction.log_k.value == 0.7
    if version == 2:
        assert (database.species["Li+"].alkalinity, database.species["Li+"].weighed_as) == (0.5, "Li2O")
        assert database.phase("Fume(g)").critical_point == (300, 70, 0.2)
        assert database.sorbed["NaZ"].reaction.log_k.value == 0.25 and database.sorbed["Z-"].sorbent == "exchanger"
        assert database.gas_pairs["Fume(g)", "H2O(g)"] == 0.19
    if version == 3:
        ligand, log_k = database.species["Ligand--"], database.phase("A salt").reaction.log_k
        assert (ligand.charge, ligand.atoms, ligand.auxiliary) == (-2, {"C": 2, "O": 4}, True)
        assert (database.scale, database.pressure_corrections, log_k.defined) == ("nbs", False, (0, 473.15))
        assert [log_k(308.15), log_k(400)] == pytest.approx([-1.9, -1])
    assert text.startswith(f"format = {version}")
