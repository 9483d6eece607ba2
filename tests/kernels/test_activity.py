from itertools import combinations, combinations_with_replacement

import dask
import numpy as np
import pytest
import tomli_w
import xarray as xr

import fastpitzer as fp
from fastpitzer.chemistry.formula import with_charge
from fastpitzer.formats.loading import database_from_text
from tests.support.gibbs import activities

A_PHI = 0.41


def random_model(seed):
    """Every kind of parameter, among ions of charge up to 6 and neutral species."""
    random = np.random.default_rng(seed)
    numbers = [*random.integers(1, 7, 3), *-random.integers(1, 7, 3), 0, 0, 0]
    charges = {with_charge(letter, float(z)): int(z) for letter, z in zip("ABDEGJLMQ", numbers, strict=True)}
    cations, anions, neutrals = (list(charges)[k : k + 3] for k in (0, 3, 6))
    alike = [*combinations(cations, 2), *combinations(anions, 2)]
    members = {
        "theta": alike,
        "psi": [(*pair, third) for pair in alike for third in (anions if pair[0] in cations else cations)],
        "lambda": [*combinations_with_replacement(neutrals, 2), *((n, i) for n in neutrals for i in cations + anions)],
        "zeta": [(n, c, a) for n in neutrals for c in cations for a in anions],
        "eta": [(n, *pair) for n in neutrals for pair in alike],
        "mu": [*combinations_with_replacement(neutrals, 3), (neutrals[0], neutrals[0], cations[0])],
    }
    entries = [
        {"species": list(names), kind: random.normal(0, 0.02)}
        for kind, groups in members.items()
        for names in groups
        if random.random() < 0.7
    ]
    sizes = {"beta0": 0.2, "beta1": 1, "beta2": 10, "c0": 0.002, "c1": 0.05}
    for pair in [(c, a) for c in cations for a in anions][1:]:
        shapes = {
            "alpha1": random.choice([1.4, 2, -0.5]),
            "alpha2": random.uniform(6, 20),
            "omega": random.uniform(0.5, 3),
        }
        entries.append({"species": list(pair), **{k: random.normal(0, size) for k, size in sizes.items()}, **shapes})
    etheta = bool(seed % 4)
    content = {"conventions": {"etheta": etheta}, "a_phi": {"function": A_PHI}, "parameters": entries}
    database = database_from_text(tomli_w.dumps(content | {"species": {name: {} for name in charges}}), "random")
    scale = 10 ** random.uniform(-6, -0.2)
    return database, {name: scale * random.uniform(0.01, 1) for name in charges}, (charges, entries, A_PHI, etheta)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_the_sums_are_the_derivatives_of_an_independent_gibbs_function(seed):
    database, m, model = random_model(seed)
    ln_gamma, osmotic = activities(m, *model)
    ours = fp.activity(database, m)
    assert ours.ln_gamma.values == pytest.approx(list(ln_gamma.values()), rel=1e-8, abs=1e-8)
    assert ours.osmotic_coefficient == pytest.approx(osmotic, abs=1e-8)
    assert np.log(ours.water_activity) == pytest.approx(-osmotic * sum(m.values()) / 55.50837, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_gibbs_duhem(seed):
    database, m, _ = random_model(seed)
    steps = np.random.default_rng(seed).normal(0, 1e-5, (len(m), 1)) * [-1, 1]
    ends = fp.activity(database, {name: m[name] * np.exp(step) for name, step in zip(m, steps, strict=True)})
    solutes = np.diff(np.log(ends.molality.values) + ends.ln_gamma.values, axis=0)[0] * list(m.values())
    water = -np.diff((ends.osmotic_coefficient * ends.molality.sum("species")).values)[0]
    assert abs(solutes.sum() + water) < 1e-7 * np.abs(solutes).sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_species_does_not_matter(seed):
    database, m, _ = random_model(seed)
    backwards = fp.activity(database, dict(reversed(m.items()))).sel(species=list(m))
    xr.testing.assert_allclose(backwards, fp.activity(database, m), rtol=1e-12, atol=1e-12)


def test_on_the_macinnes_scale_chloride_has_the_mean_coefficient_of_kcl():
    brine = {"Mg+2": 1.0, "Cl-": 2.0}
    scaled, unscaled = (fp.activity("brine", brine, scale=scale).ln_gamma.values for scale in ("macinnes", "none"))
    assert scaled[1] == pytest.approx(fp.activity("brine", {"K+": 3, "Cl-": 3}, scale="none").ln_gamma.mean().item())
    assert scaled @ [1, 2] == pytest.approx(unscaled @ [1, 2])


@pytest.mark.parametrize(
    ("database", "brine"),
    [("brine", {"Mg+2": 1.0, "Cl-": 2.0}), ("brine", {"Mg+2": 1.0, "SO4-2": 1.0}), ("ferric-sulfate", {"Fe+3": 0.2})],
)
def test_on_the_nbs_scale_chloride_follows_bates_and_guggenheim_even_as_a_trace(database, brine, write):
    fixed = write("a.toml", "[a_phi]\nfunction = 0.392")
    scaled = fp.activity([database, fixed], brine, scale="nbs", species=[next(iter(brine)), "Cl-"])
    root = np.sqrt(scaled.effective_ionic_strength.item())
    assert scaled.ln_gamma[1] == pytest.approx(-3 * 0.392 * root / (1 + 1.5 * root), rel=1e-12)
    assert scaled.water_activity == fp.activity([database, fixed], brine, scale="none").water_activity
    assert ("NBS scale rests on" in scaled.notes) == (database == "ferric-sulfate")


def test_pure_water_and_a_neutral_solute_alone():
    water = fp.activity("brine", {"Na+": 0, "Cl-": 0, "SO4-2": 0})
    assert (water.water_activity, water.osmotic_coefficient, water.status) == (1, 1, 0)
    assert water.ln_gamma.values == pytest.approx(0, abs=1e-40)
    lambda_self = -0.0134  # pitzer.dat
    assert fp.activity("brine", {"CO2": 0.5}).ln_gamma.item() == pytest.approx(2 * lambda_self * 0.5)


def test_inputs_broadcast_by_name_and_lazy_ones_stay_lazy():
    m = xr.DataArray(np.linspace(0.1, 5, 20), dims="m", coords={"m": np.arange(20)})
    celsius = xr.DataArray([10, 50, 90], dims="t", attrs={"units": "degC"})
    eager = fp.activity("brine", {"Na+": m, "Cl-": m}, celsius)
    assert eager.ln_gamma.dims == ("t", "m", "species")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        lazy = fp.activity("brine", {"Na+": m.chunk(7), "Cl-": m}, celsius.chunk(2))
    xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-13)
    alone = fp.activity("brine", {"Na+": 5, "Cl-": 5}, "50 degC")
    assert eager.water_activity[1, -1] == pytest.approx(alone.water_activity.item(), rel=1e-13)


def test_a_bad_cell_is_flagged_and_its_neighbours_are_not():
    result = fp.activity("brine", {"Na+": [1, -1, np.nan, np.inf, 1], "Cl-": 1}, [298.15] * 4 + [900])
    assert result.status.values.tolist() == [0, 2, 2, 2, 2]
    assert np.isnan(result.ln_gamma.values).all(axis=1).tolist() == [False, True, True, True, True]


def test_a_bare_celsius_temperature_is_refused_with_that_hint():
    with pytest.raises(fp.InputError, match="Celsius"):
        fp.activity("brine", {"Na+": 1}, temperature=25)
