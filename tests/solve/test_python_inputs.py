"""Units, indexes and masks on the inputs of the Python functions are heeded or refused."""

import dask.array
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import fastpitzer as fp

UNITS = pint.UnitRegistry()
FIVE_MILLIMOLAL = [
    "5 mmol/kg",
    5 * UNITS("mmol/kg"),
    np.array([5000.0]) * UNITS("umol/kg"),
    xr.DataArray([5.0], dims="x", attrs={"units": "mmol kg-1"}),
    xr.DataArray(dask.array.from_array([5.0]), dims="x", attrs={"units": "mmolal"}),
    xr.DataArray(np.array([5.0]) * UNITS("mmol/kg"), dims="x"),
]


def water_activity(*arguments, **keywords):
    return fp.speciate("brine", *arguments, **keywords).water_activity.values


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    recipe = {"database": "brine", "axes": {"m": {"values": [0, 5, 6000], "units": "mmol/kg"}, "y": [0, 1]}}
    path = fp.run(recipe | {"solution": {"add": {"NaCl": "m", "KCl": "y"}}}, tmp_path_factory.mktemp("a") / "a.nc").path
    return fp.open_table(path)


@pytest.mark.parametrize("amount", FIVE_MILLIMOLAL)
def test_an_amount_is_converted_everywhere(amount, table):
    expected = pytest.approx(np.exp(-2 * 0.005 * 0.976 / 55.508), abs=1e-7)  # Robinson and Stokes' phi
    assert water_activity({"NaCl": amount}) == expected
    assert water_activity(phases={"Halite": amount}) == expected
    assert fp.activity("brine", {"Na+": amount, "Cl-": amount}).water_activity.values == expected
    assert table.lookup(m=amount, y=0).water_activity.values == expected


def test_conditions_are_converted():
    given = water_activity({"NaCl": 3}, UNITS.Quantity(60, "degC"), 30 * UNITS.MPa)
    assert given == water_activity({"NaCl": 3}, 333.15, 300)


@pytest.mark.parametrize(
    "arguments",
    [
        {"composition": {"NaCl": "5 mg/L"}},
        {"composition": {"NaCl": 5 * UNITS("mol/L")}},
        {"composition": {"NaCl": xr.DataArray(5.0, attrs={"units": "ppm"})}},
        {"gases": {"CO2(g)": 2 * UNITS.bar}},
        {"pressure": 3 * UNITS.K},
        {"pH": 7 * UNITS.mV},
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(arguments):
    with pytest.raises(fp.InputError, match="unit|cannot be converted"):
        fp.speciate("brine", **arguments)


def test_an_axis_without_a_unit_takes_none(table):
    with pytest.raises(fp.InputError, match="y: it is a plain number"):
        table.lookup(m=1, y="5 mmol/kg")


def test_series_are_aligned_by_their_index():
    sodium, magnesium = pd.Series({"a": 1.0, "b": 5.0}), pd.Series({"b": 0.0, "a": 1.0})
    result = fp.speciate("brine", {"NaCl": sodium, "MgCl2": magnesium}, pd.Series({"b": 330, "a": 300}))
    result = result.sel(dim_0=["a", "b"])
    assert (result.water_activity == water_activity({"NaCl": [1, 5], "MgCl2": [1, 0]}, [300, 330])).all()
    with pytest.raises(fp.InputError, match="different indexes"):
        fp.speciate("brine", {"NaCl": sodium, "MgCl2": pd.Series({"a": 1.0, "c": 0.0})})


@pytest.mark.parametrize("wrap", [lambda masked: masked, dask.array.from_array])
def test_a_masked_cell_is_not_solved(wrap, table):
    masked = wrap(np.ma.array([1, 2], mask=[0, 1]))
    assert fp.speciate("brine", {"NaCl": masked}).status.values.tolist() == [0, 2]
    assert fp.speciate("brine", {"NaCl": 1}, 300 + masked).status.values.tolist() == [0, 2]
    assert table.lookup(m=masked, y=0).status.values.tolist() == [0, 2]


def gypsum_fit(tmp_path, *tables):
    celsius = np.linspace(5, 90, 12)
    solubility = fp.speciate("brine", None, celsius + 273.15, phases={"Gypsum": "excess"}, water="fixed").total
    data = []
    for k, factors in enumerate(tables):
        columns = {heading: solubility.sel(component="Ca+2").values * factor for heading, factor in factors.items()}
        pd.DataFrame({"T [degC]": celsius, **columns}).to_csv(tmp_path / f"{k}.csv", index=False)
        data.append({"file": str(tmp_path / f"{k}.csv"), "measured": "solubility(Gypsum)", "sigma": "sd"})
    return fp.fit({"database": "brine", "vary": ["log_k Gypsum"], "data": data})


@pytest.mark.parametrize("unit", ["mmol/kg", "mmolal"])
def test_a_bare_sigma_has_its_measurements_unit(tmp_path, unit):
    good, poor = {f"solubility(Gypsum) [{unit}]": 1000, "sd": 10}, {"solubility(Gypsum)": 1.2, "sd": 0.2}
    result = gypsum_fit(tmp_path, good, poor)
    expected = fp.load_database("brine").phase("Gypsum").reaction.log_k.value
    assert result.values["log_k Gypsum"] == pytest.approx(expected, abs=1e-3)
    assert f"is the measured solubility(Gypsum) in {unit}; 'sd' is its sigma" in str(result)


@pytest.mark.parametrize("unit", ["g/100g", "wt%", "mol/L", "furlongs"])
def test_a_fit_refuses_a_unit_that_it_cannot_convert(tmp_path, unit):
    with pytest.raises(fp.InputError, match=f"not in '{unit}'"):
        gypsum_fit(tmp_path, {f"solubility(Gypsum) [{unit}]": 1, "sd": 0.01})


def test_a_fit_reads_m_of_a_salt_and_names_what_it_does_not_read(tmp_path):
    a, b = np.linspace(0.1, 2, 12), np.linspace(3, 0.1, 12)
    phi = fp.speciate("brine", {"MgCl2": a, "NaCl": b}).osmotic_coefficient
    pd.DataFrame({"MgCl2": a, "m(NaCl)": b, "run": 1, "osmotic_coefficient": phi}).to_csv(
        tmp_path / "a.csv", index=False
    )
    data = [{"file": str(tmp_path / "a.csv"), "measured": "osmotic_coefficient"}]
    result = fp.fit({"database": "brine", "vary": ["beta0 Mg+2 Cl-"], "start": {"beta0 Mg+2 Cl-": 0.2}, "data": data})
    assert result.values["beta0 Mg+2 Cl-"] == pytest.approx(0.351, abs=1e-6)  # pitzer.dat's
    assert "'run' is not used" in result.columns[0]
