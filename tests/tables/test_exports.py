import re
import shlex

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import fastpitzer as fp
from tests.peers.phreeqc import PITZER, Phreeqc, differences
from tests.support.recipes import MINERALS, SMOOTH


def test_tidy_csv(smooth_cube, tmp_path):
    fp.export(smooth_cube, tmp_path / "a.csv")
    rows, cube = pd.read_csv(tmp_path / "a.csv"), xr.load_dataset(smooth_cube)
    gridded = rows.set_index(["temperature", "ionic_strength", "y"]).to_xarray().sel(y=cube.y)
    np.testing.assert_allclose(gridded["ln_gamma(Mg+2)"], cube.ln_gamma.sel(species="Mg+2"), rtol=1e-13)
    assert len(rows) == cube.status.size


def test_moose_has_rising_axes_and_the_first_varies_fastest(smooth_cube, tmp_path):
    fp.export(smooth_cube, tmp_path / "a.txt", "moose", variables=["ln_gamma(Na+)"])
    lines = [line for line in (tmp_path / "a.txt").read_text().splitlines() if not line.startswith("#")]
    assert lines[0:7:2] == ["AXIS X", "AXIS Y", "AXIS Z", "DATA"]
    kelvin, strength, y = (np.array(line.split(" "), float) for line in lines[1:6:2])
    assert all((np.diff(axis) > 0).all() for axis in (kelvin, strength, y))
    values = np.array(" ".join(lines[7:]).split(" "), float).reshape(len(kelvin), len(strength), len(y), order="F")
    assert (values == xr.load_dataset(smooth_cube).ln_gamma.sel(species="Na+", y=y).values).all()


def test_comsol_has_the_arguments_first(cli, smooth_cube, tmp_path):
    assert (
        cli(
            "export",
            smooth_cube,
            "-o",
            "a.txt",
            "--format",
            "comsol",
            "-v",
            "pH,water_activity",
            "--at",
            "temperature=25degC",
        ).code
        == 0
    )
    assert (tmp_path / "a.txt").read_text().startswith("% ionic_strength y pH water_activity\n")
    strength, y, ph, _ = np.loadtxt("a.txt", comments="%", delimiter=" ").T
    assert fp.open_table(smooth_cube).lookup(
        temperature=298.15, ionic_strength=strength, y=y
    ).pH.values == pytest.approx(ph)


def test_pflotrans_own_fit_of_the_constants_reproduces_the_brine_without_activity_coefficients(tmp_path):
    recipe = MINERALS | {"solution": MINERALS["solution"] | {"phases": {"Halite": 0, "Gypsum": 0}}}
    path = fp.run(recipe, tmp_path / "a.nc").path
    notes = "\n".join(fp.export(path, tmp_path / "a.dat", "pflotran", at={"salt": 2}))
    first, *records = (tmp_path / "a.dat").read_text().splitlines()
    assert first == "'temperature points' 8 0. 25. 60. 100. 150. 200. 250. 300."
    misfit, records = float(re.search(r"at most (\S+) in log K", notes)[1]), list(map(shlex.split, records))
    assert "25 to 75 °C" in notes and "pmH" in notes and misfit < 1e-3
    ends = [k for k, record in enumerate(records) if record[0] == "null"]
    primary, complexes, _, minerals, _ = (records[a + 1 : b] for a, b in zip([-1, *ends], ends, strict=False))
    cube = xr.load_dataset(path).sel(salt=2)
    log_m = {name: np.log10(cube.molality.sel(species=name).values) for name in cube.species.values} | {"H2O": 0}
    assert {len(record) for record in primary} == {4} and len(primary + complexes) == len(log_m)

    def five_terms(kelvin):
        return np.c_[np.log(kelvin), np.ones_like(kelvin), kelvin / 1e2, 1e2 / kelvin, 1e4 / kelvin**2]

    def log_quotient_over_k(size, *fields):
        terms, constants = fields[: 2 * int(size)], np.array(fields[2 * int(size) :][:8], float)
        fit = np.linalg.lstsq(five_terms(np.array(first.split()[3:], float) + 273.15), constants)[0]
        quotient = sum(float(n) * log_m[name] for n, name in zip(terms[::2], terms[1::2], strict=True))
        return quotient - five_terms(cube.temperature.values) @ fit

    for name, *fields in complexes:
        assert len(fields) == 1 + 2 * int(fields[0]) + 8 + 3
        assert log_quotient_over_k(*fields) == pytest.approx(log_m[name], abs=1.1 * misfit)
    gypsum = next(log_quotient_over_k(*record[2:]) for record in minerals if record[0] == "Gypsum")
    assert gypsum == pytest.approx(0, abs=1.1 * misfit)


def test_pflotran_gets_the_iron_minerals_volumes_and_is_told_which_are_lacking(tmp_path):
    solution = {"add": {"NaCl": 1, "FeCl2": 0.01, "NaHCO3": 0.01}, "phases": {"Siderite": 0, "FeCl2:4H2O": 0}}
    path = fp.run({"database": "ferrous", "solution": solution}, tmp_path / "a.nc").path
    assert fp.export(path, tmp_path / "a.dat", "pflotran")[2].endswith("run out: FeCl2:4H2O")
    assert "'Siderite' 29.378 " in (tmp_path / "a.dat").read_text()


def test_opengeosys_columns_conserve_mass_and_other_axes_are_read_only(tmp_path):
    axes = {"temperature": [298.15, 330], "c": [0, 3, 7], "s": [0, 1]}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "c"}, "phases": {"Halite": "s"}}}
    fp.export(fp.run(recipe, tmp_path / "a.nc").path, tmp_path / "a.txt", "ogs")
    heading, *lines = (tmp_path / "a.txt").read_text().splitlines()
    assert heading == "c\ttemperature_prev\ts\tc_new\ts_new"  # the longest axis first
    c, _, s, c_new, s_new = np.array([line.split("\t") for line in lines], float).T
    assert c_new + s_new == pytest.approx(c + s) and len(c) == 12
    assert c_new[9] == pytest.approx(6.129, abs=1e-3)  # PHREEQC's halite solubility


@pytest.mark.parametrize(
    ("name", "composition", "phases"),
    [
        ("brine", {"NaCl": 2, "MgSO4": 0.5, "NaHCO3": 0.01}, {"Gypsum": "excess", "Calcite": 0}),
        ("ferrous", {"NaCl": 1, "FeCl2": 1, "Na2SO4": 0.2, "NaHCO3": 0.001}, {"Siderite": 0}),
        ("mercury", {"NaClO4": 0, "NaCl": 0.1, "HgCl2": 1e-4}, {}),
        ("ferric-hydrolysis", {"NaCl": 2, "HCl": 0.01}, {"Fe(OH)3(s)": "excess"}),
        ("ferric-sulfate-standard", {"Fe2(SO4)3": 0.5, "H2SO4": 0.5}, {}),
        (PITZER, {"NaCl": 3, "B(OH)3": 0.01, "NaOH": 0.004}, {"Anhydrite": "excess"}),
    ],
)
def test_phreeqc_gives_our_answers_from_an_exported_database(cli, tmp_path, name, composition, phases):
    assert cli("export", name, "-o", "a.dat", "--format", "phreeqc").code == 0
    arguments = {"temperature": np.array([288.15, 318.15]), "phases": phases}
    ours = fp.speciate(name, composition, **arguments, variables=["molality", "ln_gamma", "water_activity"])
    # PHREEQC always has a pe. At this one, iron stays ferrous.
    found = differences(ours, Phreeqc(tmp_path / "a.dat").like(ours, composition, pe=-2, **arguments))
    assert all(difference < 1e-4 for difference in found.values()), found


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("ferric-sulfate", ["--format", "phreeqc"], "c1 Fe+3 SO4-2"),
        ("smooth", ["--format", "moose"], "one quantity"),
        ("smooth", ["--format", "pflotran"], "one brine"),
        ("smooth", ["--format", "ogs"], "is an amount"),
        ("smooth", ["--format", "comsol", "--at", "y=0.3"], "nearest node is 0.25"),
        ("patchy", ["--format", "comsol"], "2 cells failed"),
        ("smooth", ["--format", "mose"], "did you mean 'moose'"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(cli, tmp_path, smooth_cube, patchy_cube, source, options, message):
    finished = cli(
        "export", {"smooth": smooth_cube, "patchy": patchy_cube}.get(source, source), "-o", "a.txt", *options
    )
    assert finished.code == 2 and message in finished.err
    assert not list(tmp_path.iterdir())


def test_zarr_and_netcdf_convert_without_loss(tmp_path):
    fp.export(fp.run(SMOOTH, tmp_path / "a.zarr").path, tmp_path / "b.nc", compression=1)
    xr.testing.assert_identical(
        xr.load_dataset(tmp_path / "b.nc"), xr.load_dataset(fp.run(SMOOTH, tmp_path / "a.nc").path)
    )


def test_opengeosys_is_warned_of_a_table_that_costs_more_than_solving(tmp_path):
    axes = {name: list(np.linspace(0, 1, 36)) for name in "abc"}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"Na+": "a", "K+": "b", "Cl-": "c"}}}
    path = fp.run(recipe | {"output": {"variables": ["pH"]}}, tmp_path / "a.nc").path
    assert "longer than solving" in fp.export(path, tmp_path / "a.txt", "ogs")[0]
    assert "longer" not in "".join(fp.export(path, tmp_path / "b.txt", "ogs", at={"c": 0}))


@pytest.mark.parametrize("log", [False, True])
def test_the_error_reported_is_that_of_reading_the_file_as_moose_does(tmp_path, log):
    recipe = {"database": "brine", "axes": {"pH": [4, 5, 6, 7]}, "solution": {"add": {"NaCl": 1, "NaHCO3": 0.01}}}
    path = fp.run(recipe, tmp_path / "a.nc").path
    note = fp.export(path, tmp_path / "a.txt", "moose", variables=["molality(CO3-2)"], log=log)[0]
    nodes, values = (np.array(line.split(), float) for line in (tmp_path / "a.txt").read_text().splitlines()[3::2])
    ph = np.linspace(4, 7, 3000)
    read = RegularGridInterpolator([nodes], values)(ph)
    exact = fp.speciate("brine", recipe["solution"]["add"], pH=ph).molality.sel(species="CO3-2").values
    read = 10**read if log else read
    largest = (abs(read - exact) / np.minimum(read, exact)).max()
    said = float(re.search(r"(\d+)%", note)[1]) / 100 if log else float(re.search(r"factor of ([\d.]+)", note)[1]) - 1
    assert said == pytest.approx(largest, abs=0.01) and (largest < 0.3) == log


@pytest.mark.parametrize("through_a_cube", [False, True])
def test_a_round_trip_of_pitzer_dat_keeps_analyses_in_ppm_and_real_gases(tmp_path, through_a_cube):
    add = dict.fromkeys(["NaCl", "CaSO4", "NaHCO3", "H4SiO4"], 0.01)
    recipe = {"database": str(PITZER), "solution": {"add": add}, "output": {"phases": ["CO2(g)", "H2O(g)"]}}
    notes = fp.export(
        fp.run(recipe, tmp_path / "a.nc").path if through_a_cube else PITZER, tmp_path / "a.dat", "phreeqc"
    )
    assert through_a_cube or all(part in notes[0] for part in ("MEAN_GAMMAS", "-viscosity", "-dw"))
    analysis = "SOLUTION 1\nunits ppm\npH 8\nNa 9000\nCl 12000\nCa 400\nS(6) 2700\nSi 10\n"
    gas = "SOLUTION 1\ntemp 50\npressure 100\nNa 1000\nCl 1000\n"
    texts = [analysis + "C(4) 140", analysis + "Alkalinity 120", gas + "EQUILIBRIUM_PHASES\nCO2(g) 2"]
    texts.append(gas + "GAS_PHASE\n-fixed_pressure\n-pressure 100\n-temperature 50\nCO2(g) 100\nH2O(g) 0")
    for text in texts:
        wanted = ['TOT("C")', 'TOT("S")', 'TOT("Si")', 'GAS("H2O(g)")']
        original, copy = (Phreeqc(path).run(text, wanted) for path in (PITZER, tmp_path / "a.dat"))
        np.testing.assert_allclose(copy, original, rtol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", ["two\nlines", "END", "Solution", "-log_k", "vm", "null", "it's # a; b=c"])
def test_a_name_never_breaks_a_file(write, tmp_path, name):
    phases = {name: {"reaction": "NaCl = Na+ + Cl-", "log_k": 1.0}}
    database = write("db.toml", tomli_w.dumps({"extends": "brine", "phases": phases}))
    recipe = {"axes": {"temperature": [290, 300]}, "solution": {"add": {"NaCl": 5}, "phases": {name: 0}}}
    path = fp.run(recipe, tmp_path / "a.nc", database).path
    for format in ("comsol", "moose", "pflotran", "phreeqc"):
        fp.export(path, tmp_path / format, format, variables=["phase_amount"] * (format in ("comsol", "moose")))
    assert np.loadtxt(tmp_path / "comsol", comments="%").shape == (2, 2)
    assert (tmp_path / "moose").read_text().splitlines()[2] == "AXIS X"
    assert [shlex.split(line)[0] for line in (tmp_path / "pflotran").read_text().splitlines()].count("null") == 5
    written = (tmp_path / "phreeqc").read_text().split("\nPHASES\n")[1].splitlines()[0]
    index = Phreeqc(tmp_path / "phreeqc").run("SOLUTION 1\nunits mol/kgw\nNa 5\nCl 5", [f'SI("{written}")'])
    assert index == pytest.approx(2 * np.log10(5 * 0.874) - 1, abs=0.01)  # Robinson and Stokes' mean coefficient


def test_pflotran_at_one_temperature_has_one_constant_and_over_a_range_says_what_it_needs(tmp_path):
    solution = {"add": {"NaCl": 4, "CaSO4": 0.01}, "phases": {"Halite": 0}}
    cube = fp.run(
        {"database": "brine", "axes": {"temperature": [298.15, 313.15, 363.15]}, "solution": solution},
        tmp_path / "a.nc",
    ).path
    fp.export(cube, tmp_path / "range.dat", "pflotran")
    assert "only with NONISOTHERMAL" in " ".join((tmp_path / "range.dat").read_text().replace("#", "").split())
    fp.export(cube, tmp_path / "one.dat", "pflotran", at={"temperature": 313.15})
    line = next(each for each in (tmp_path / "one.dat").read_text().splitlines() if each.startswith("'Halite'"))
    exact = fp.speciate("brine", solution["add"], 313.15, variables=["log_k_conditional"], output_phases=["Halite"])
    assert list(map(float, line.split()[-9:-1])) == pytest.approx(
        [exact.log_k_conditional.sel(reaction="Halite").item()] * 8
    )
