import numpy as np
import pandas as pd
import papers
import pytest
from scipy.optimize import brentq

import fastpitzer as fp
from fastpitzer.chemistry.coefficients import parse_coefficient
from fastpitzer.formats.loading import built_in_names
from tests.support.paths import ROOT

SPECS = ROOT / "examples" / "fits"
# By spec, the database whose refit it reproduces
REFITS = {
    "fecl2-cphi-slope": "ferrous",
    "feso4-solids": "ferrous",
    "melanterite-moog": "ferrous-moog",
    "ferric-hydrolysis": "ferric-hydrolysis",
    "ferric-hydrolysis-perchlorate": "ferric-hydrolysis",
    "ferric-hydrolysis-dilute": "ferric-hydrolysis-dilute",
    "mercury-hgcl4": "mercury",
}
NACL = ["beta0 Na+ Cl-", "beta1 Na+ Cl-", "cphi Na+ Cl-"]
M = np.linspace(0.1, 5, 25)


def value_in(database, name):
    database = fp.load_database(database)
    return parse_coefficient(database, name).value(database)


def assert_within_errors(result, database, deviations):
    assert not result.undetermined
    for name, value in result.values.items():
        assert abs(value - value_in(database, name)) < deviations * result.errors[name], name


@pytest.fixture
def data(tmp_path):
    def entry(columns, measured, **keys):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        pd.DataFrame(columns).to_csv(path, index=False)
        return {"file": path, "measured": measured, **keys}

    return entry


@pytest.fixture
def noisy_nacl(data):
    phi = fp.speciate("brine", {"NaCl": M}).osmotic_coefficient.values + np.random.default_rng(0).normal(
        0, 1e-3, len(M)
    )
    phi[7] += 0.02
    return data({"NaCl": M, "osmotic_coefficient": phi}, "osmotic_coefficient")


def test_fecl3_has_the_values_and_errors_of_a_linear_regression():
    result = fp.fit(SPECS / "fecl3.toml")
    assert list(result.values.values()) == pytest.approx([0.5374, 6.386, -0.0602], rel=6e-4)
    assert list(result.errors.values()) == pytest.approx([0.0064, 0.170, 0.0023], rel=0.01)
    assert result.sigma == pytest.approx(0.0085, abs=5e-5) and result.points.sizes["point"] == 29
    assert_within_errors(result, "ferric-hydrolysis", 1)


@pytest.mark.slow
def test_fecl2_fits_no_worse_than_the_report():
    points = fp.fit(SPECS / "fecl2.toml").points
    rms = np.sqrt((points.residual**2).groupby(points.entry).mean())
    assert (rms.values < [0.0064, 0.0130, 0.0103, 0.0115]).all()


@pytest.mark.slow
def test_the_mercury_constants():
    assert_within_errors(fp.fit(SPECS / "mercury-constants.toml"), "mercury", 0.3)


@pytest.mark.slow
def test_every_shipped_refit_is_reproduced():
    reproduced = set()
    for spec, database in REFITS.items():
        result = fp.fit(SPECS / f"{spec}.toml")
        assert_within_errors(result, database, 1)
        loaded = fp.load_database(database)
        reproduced |= {repr(parse_coefficient(loaded, name).entry(loaded)) for name in result.values}
    for database in map(fp.load_database, built_in_names()):
        entries = [*database.parameters.values(), *database.species.values(), *database.phases.values()]
        assert {repr(entry) for entry in entries if entry.provenance.status == "refit"} <= reproduced


@pytest.mark.parametrize("from_zero", [False, True])
def test_toscas_twelve_parameters_are_recovered_from_noisy_points(data, from_zero):
    random = np.random.default_rng(0)
    total, y = random.uniform(0.1, 3, 500), random.uniform(0, 1, 500)
    name = "stoichiometric_osmotic_coefficient"
    phi = papers.acid_ferric_sulfate("ferric-sulfate", total, y)[name].values + random.normal(0, 0.003, 500)
    vary = [f"{kind} Fe+3 {anion}" for anion in ("SO4-2", "HSO4-") for kind in ("beta0", "beta1", "c0", "c1")]
    vary += ["theta Fe+3 H+", "psi Fe+3 H+ HSO4-", "psi Fe+3 SO4-2 HSO4-", "psi Fe+3 H+ SO4-2"]
    entry = data({"Fe2(SO4)3": total * (1 - y), "H2SO4": total * y, name: phi}, name)
    start = dict.fromkeys(vary, 0) if from_zero else {}
    result = fp.fit({"database": "ferric-sulfate-concentrated", "vary": vary, "start": start, "data": [entry]})
    assert_within_errors(result, "ferric-sulfate", 3)
    assert result.sigma == pytest.approx(0.003, rel=0.1)


def test_each_kind_of_measurement_leads_back_to_the_parameters(data):
    def water_activity(salt, m):
        return fp.speciate("brine", {salt: m}).water_activity.values

    ions = fp.activity("brine", {"Na+": M, "Cl-": M})
    reference = [
        brentq(lambda m, target=target: water_activity("CaCl2", m) - target, 0, 4)
        for target in ions.water_activity.values
    ]
    saturated = fp.speciate("brine", {"KCl": M / 5}, phases={"Halite": "excess"}).total.sel(component="Na+").values
    entries = [
        data({"NaCl": M, "water_activity": ions.water_activity}, "water_activity", speciate=False),
        data(
            {"NaCl": M, "mean_activity_coefficient(NaCl)": np.exp(ions.ln_gamma.mean("species"))},
            "mean_activity_coefficient(NaCl)",
        ),
        data({"NaCl": M, "CaCl2": reference}, "CaCl2", quantity="isopiestic(CaCl2)"),
        data({"KCl": M / 5, "s [mmol/kg]": 1000 * saturated}, "s", quantity="solubility(Halite)"),
        data({"KCl": M / 5, "total(Na+)": saturated}, "total(Na+)", phases={"Halite": "excess"}),
    ]
    for entry in entries:
        result = fp.fit({"database": "brine", "vary": NACL[:1], "start": {NACL[0]: 0.02}, "data": [entry]})
        assert result.values[NACL[0]] == pytest.approx(0.07534, abs=1e-6), entry["measured"]


def test_weights_decide_between_data_that_disagree(data):
    entries = [
        data({"NaCl": [1, 1], "k": [k, k], "sd": sd}, "k", quantity="saturation_index(Halite)", sigma="sd")
        for k, sd in [(-2, 1), (-1, 2)]
    ]
    overlay = fp.fit({"database": "brine", "vary": ["log_k Halite"], "data": entries}).overlay
    fitted = fp.speciate(["brine", overlay], {"NaCl": 1}, output_phases=["Halite"])
    assert fitted.saturation_index.item() == pytest.approx((-2 * 4 - 1) / 5)


def test_parameters_that_the_data_cannot_determine_are_named_and_get_no_number(noisy_nacl):
    hopeless = ["theta Na+ K+", "beta0 Na+ Cl- T"]
    result = fp.fit({"database": "brine", "vary": NACL + hopeless, "data": [noisy_nacl]})
    assert list(result.undetermined) == hopeless and list(result.values) == NACL
    assert result.overlay.parameter("theta", "Na+", "K+") is None
    assert [(outlier.line, outlier.residual < 0) for outlier in result.outliers] == [(9, True)]


def test_a_weak_parameter_and_a_pair_that_acts_as_one_are_named(data):
    m = M + 2
    phi = fp.speciate("brine", {"NaCl": m}, 323.15).osmotic_coefficient.values + np.random.default_rng(1).normal(
        0, 1e-3, len(m)
    )
    entry = data({"NaCl": m, "temperature": 323.15, "osmotic_coefficient": phi}, "osmotic_coefficient")
    result = fp.fit({"database": "brine", "vary": [*NACL, "beta0 Na+ Cl- T", "beta2 Na+ Cl-"], "data": [entry]})
    assert set(result.undetermined) == {"beta0 Na+ Cl-", "beta0 Na+ Cl- T", "beta2 Na+ Cl-"}
    assert result.sigma < 1.5e-3


def test_the_command_writes_an_overlay_with_covariance_and_range_and_a_plot(cli, tmp_path):
    finished = cli("fit", SPECS / "fecl3.toml", "-o", "fitted.toml")
    assert all(word in finished.out for word in ["0.537401", "± 0.00635", "sigma = 0.0085", "Correlations", "Outliers"])
    assert (tmp_path / "fitted.png").stat().st_size > 5000
    m = np.array([1, 2.5])
    result = fp.activity(
        [SPECS / "bases/fecl3.toml", "fitted.toml"], {"Fe+3": m, "Cl-": 3 * m}, variables=["osmotic_coefficient_sd"]
    )
    assert result.status.values.tolist() == [0, 4]  # the data end at 1.76 mol/kg
    assert 0.001 < result.osmotic_coefficient_sd[0] < 0.0085 < result.osmotic_coefficient_sd[1]
    assert cli("fit", SPECS / "fecl3.toml", "-o", "fitted.toml").code == 2


@pytest.mark.parametrize(
    ("spec", "entry", "message"),
    [
        ({"vary": ["beta9 Na+ Cl-"]}, {}, "did you mean 'beta"),
        ({"vary": ["beta0 Na+ K+"]}, {}, "a cation and an anion"),
        ({"vary": ["c0 Na+ Cl-", "cphi Cl- Na+"]}, {}, "same number"),
        ({"vary": ["theta Na+ K+"]}, {}, "determine nothing"),
        ({}, {"measured": "osmotic_coeficient"}, "did you mean 'osmotic_coefficient'"),
        ({}, {"quantity": "osmotic"}, "unknown quantity"),
        ({}, {"wieght": 2}, "did you mean 'weight'"),
        ({}, {"where": {"NaCl": 0.1}}, "1 points cannot determine 3"),
        ({}, {"file": "absent.csv"}, "absent.csv: cannot be read"),
    ],
)
def test_a_faulty_spec_names_the_cause(noisy_nacl, spec, entry, message):
    with pytest.raises(fp.InputError, match=message):
        fp.fit({"database": "brine", "vary": NACL, "data": [noisy_nacl | entry]} | spec)


@pytest.mark.parametrize("summary", ["Total,7.6,4.817", "all,7.6,4.817", "Mittelwert,1.52,0.963"])
def test_a_row_that_sums_up_the_others_is_no_measurement(write, summary):
    rows = "run,NaCl,osmotic_coefficient\na,0.1,0.932\nb,0.5,0.921\nc,1,0.936\nd,2,0.983\ne,4,1.045\n"

    def fitted(text):
        data = [{"file": str(write("a.csv", text)), "measured": "osmotic_coefficient"}]
        return fp.fit({"database": "brine", "vary": ["beta0 Na+ Cl-"], "data": data})

    found = fitted(rows + summary)
    assert found.values == fitted(rows).values and any("line 7 sums up" in note for note in found.notes)


def test_a_column_that_is_given_another_name_keeps_its_unit(write):
    def fitted(heading, scale):
        rows = "".join(f"{m * scale},{phi}\n" for m, phi in [(0.1, 0.932), (1, 0.936), (2, 0.983)])
        file = write("a.csv", f"{heading},osmotic_coefficient\n{rows}")
        data = [{"file": str(file), "measured": "osmotic_coefficient", "columns": {"salt": "NaCl"}}]
        return fp.fit({"database": "brine", "vary": ["beta0 Na+ Cl-"], "data": data}).values

    assert fitted("salt [mmol/kg]", 1000) == pytest.approx(fitted("salt [mol/kg]", 1))
