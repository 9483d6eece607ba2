"""`lookup(error=True)` and `lookup(tolerance=...)`, against direct solutions."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastpitzer as fp
from tests.support.paths import DATA
from tests.support.recipes import with_output

UNEVEN = np.r_[0, np.sort(np.random.default_rng(3).uniform(0, 0.1, 60)), 0.1].tolist()
TITRATION = {
    "database": "brine",
    "axes": {
        "salt": {"start": 0.1, "stop": 4, "num": 9, "spacing": "log"},
        "acid": {"start": 0.1, "stop": 0, "num": 50},
        "base": UNEVEN,
    },
    "solution": {"add": {"NaCl": "salt", "HCl": "acid", "NaOH": "base", "NaHCO3": 2e-3}},
    "output": {"variables": ["pH", "molality"], "species": ["CO3-2", "Na+"]},
}
EVAPORATION = {
    "database": "brine",
    "axes": {"salt": {"start": 0, "stop": 8, "num": 40}, "sulfate": {"start": 0.001, "stop": 0.2, "num": 30}},
    "solution": {"add": {"NaCl": "salt", "CaSO4": "sulfate"}, "phases": ["Halite", "Gypsum", "Anhydrite"]},
    "output": {"variables": ["element_total"]},
}
DRYING = {
    "database": "brine",
    "axes": {"m": {"start": 1, "stop": 14, "num": 30}},
    "solution": {"add": {"MgCl2": "m"}, "phases": ["Bischofite"]},
}


def points_in(table, count):
    random = np.random.default_rng(7)
    ends = {axis: sorted(axis.coordinate(axis.values[[0, -1]])) for axis in table.axes}
    return {axis.name: axis.value_at(random.uniform(*own, count)) for axis, own in ends.items()}


def titrated(salt, acid, base):
    return fp.speciate("brine", {"NaCl": salt, "HCl": acid, "NaOH": base, "NaHCO3": 2e-3}, species=["CO3-2", "Na+"])


def evaporated(salt, sulfate):
    phases = EVAPORATION["solution"]["phases"]
    return fp.speciate("brine", {"NaCl": salt, "CaSO4": sulfate}, phases=phases, variables=["element_total"])


@pytest.fixture(scope="module")
def titration(tmp_path_factory):
    return fp.run(TITRATION, tmp_path_factory.mktemp("cube") / "a.nc").path


@pytest.mark.parametrize(
    ("recipe", "solve", "name", "label", "bound"),
    [
        (TITRATION, titrated, "pH", None, 0.05),
        (TITRATION, titrated, "molality", "CO3-2", 0.05),
        (EVAPORATION, evaporated, "element_total", "Ca", 0.01),
    ],
)
def test_a_tolerance_is_kept_across_jumps_and_kinks(tmp_path, recipe, solve, name, label, bound):
    table = fp.open_table(fp.run(recipe, tmp_path / "a.nc").path)
    points = points_in(table, 100_000)
    exact = solve(**points)[name]

    def error(found):
        apart = found[name] / exact - 1 if label else found[name] - exact
        return abs(apart.sel({apart.dims[-1]: label}) if label else apart).values

    kept = table.lookup(points, tolerance={f"{name}({label})" if label else name: bound})
    would_miss = np.mean(error(table.lookup(points)) > bound)
    assert would_miss > 0.01 and np.sum(error(kept) > bound) <= 10 and error(kept).max() < 3 * bound
    assert kept.solved.mean() <= 4 * would_miss + 0.02 and error(kept)[kept.solved].max() < 1e-7


def test_the_estimate_is_near_the_error_of_a_smooth_table_and_zero_on_its_nodes(tmp_path):
    recipe = {"database": "brine", "axes": {"m": np.linspace(1, 6, 21)}, "solution": {"add": {"NaCl": "m"}}}
    table, m = fp.open_table(fp.run(recipe, tmp_path / "a.nc").path), np.linspace(1.125, 5.875, 20)
    found = table.lookup(m=m, error=True)
    ratio = found.water_activity_error / abs(found.water_activity - fp.speciate("brine", {"NaCl": m}).water_activity)
    assert 1 < ratio.min() < ratio.max() < 1.5
    assert not table.lookup(m=[1, 2, 6], error=True).water_activity_error.any()
    assert not table.lookup(m=m, tolerance={"water_activity": 1e-3}).solved.any()


def test_a_released_cube_has_errors_and_keeps_a_tolerance():
    table = fp.open_table(DATA / "format-1.nc")
    points = points_in(table, 50)
    plain, kept = table.lookup(points, error=True), table.lookup(points, tolerance=1e-12, error=True)
    assert kept.solved.all() and not kept.water_activity_error.any()
    assert 1 / 3 < plain.water_activity_error.mean() / abs(plain.water_activity - kept.water_activity).mean() < 3


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_a_cube_that_is_read_in_parts_or_lazily_gives_the_same(titration, method):
    points = points_in(fp.open_table(titration), 40)
    options = {"error": True, "tolerance": {"pH": 0.02}, "method": method}
    whole = fp.open_table(titration).lookup(points, **options)
    xr.testing.assert_allclose(fp.open_table(titration, memory=20_000).lookup(points, **options), whole)
    lazy = {name: xr.DataArray(values).chunk(15) for name, values in points.items()}
    xr.testing.assert_allclose(fp.open_table(titration).lookup(lazy, **options).compute(), whole, atol=1e-9)
    assert abs(whole.pH - titrated(**points).pH).max() < 0.02


def test_beside_failed_nodes_it_solves_and_among_them_it_does_not(tmp_path):
    table, m = fp.open_table(fp.run(DRYING, tmp_path / "a.nc").path), np.linspace(1, 14, 2000)
    exact = fp.speciate("brine", {"MgCl2": m}, phases=["Bischofite"])
    kept = table.lookup(m=m, tolerance={"water_activity": 0.01})
    assert table.lookup(m=m).water_activity.count() < kept.water_activity.count() == exact.water_activity.count()
    assert (kept.status & 3 == exact.status & 3).all() and not kept.solved[m > 11].any()


def test_between_two_nodes_every_point_is_solved_and_axes_keep_their_names(tmp_path):
    axes = {"tolerance": [0.1, 3], "error": [0.1, 0.2, 0.3]}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "tolerance", "KCl": "error"}}}
    table = fp.open_table(fp.run(recipe, tmp_path / "a.nc").path)
    assert "solved" not in table.lookup(tolerance=1.0, error=0.2)
    with pytest.warns(fp.ModelWarning, match="two nodes show no error along tolerance"):
        kept = table.lookup({"tolerance": [0.1, 1], "error": 0.2}, tolerance={"pH": 1})
    assert kept.solved.values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": {"ph": 1}}, "did you mean 'pH'"),
        ({"tolerance": {"molality(Am)": 1}}, "unknown species 'Am'"),
        ({"tolerance": {"pH": 0}}, "above zero"),
        ({"tolerance": 0.1, "gradient": True}, "cannot go with a tolerance"),
    ],
)
def test_a_bad_tolerance_names_the_cause(titration, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.open_table(titration).lookup(salt=1, acid=0.01, base=0.02, **options)


def test_the_commands(cli, write, titration):
    points = write("p.csv", "salt,acid,base\n1,0.05,0.049\n1,0.09,0.01\n")
    rows = pd.read_csv(io.StringIO(cli("lookup", titration, points, "--error", "--tolerance", "pH=0.05").out))
    assert rows.solved.tolist() == [1, 0] and rows.pH_error[0] == 0 < rows.pH_error[1]
    assert rows.pH[0] == pytest.approx(titrated(1, 0.05, 0.049).pH.item())
    assert cli("plot", titration, "--kind", "error", "--variables", "molality(CO3-2)", "-o", "a.png").code == 0
    drawn = fp.plot(titration, ["pH"], kind="error", x="acid", y="base").axes[0].collections[0].get_array()
    assert drawn.max() > 1 > 100 * np.median(drawn.data)


def test_a_table_that_is_orders_of_magnitude_off_reports_the_factor(tmp_path):
    recipe = TITRATION | {"axes": {"salt": [1], "acid": [0.05], "base": [0, 0.1]}}
    path = fp.run(with_output(recipe, variables=["molality"], species=["OH-"]), tmp_path / "a.nc").path
    base = np.linspace(0, 0.1, 4001)
    exact = fp.speciate("brine", {"NaCl": 1, "HCl": 0.05, "NaOH": base, "NaHCO3": 2e-3}, species=["OH-"]).molality
    factor = np.exp(abs(np.log(fp.open_table(path).lookup(base=base).molality / exact)).max().item())
    found = fp.verify(path)
    assert factor > 1e3 and found.errors["molality"].largest == pytest.approx(factor, rel=0.02)
    assert re.search(r"off by a factor of [\d,]+$", found.notes[0])
