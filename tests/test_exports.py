import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from peer import PITZER, Phreeqc, differences
from recipes import SMOOTH

import fastpitzer as fp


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


def test_pflotrans_constants_reproduce_the_brine_without_activity_coefficients(mineral_cube, tmp_path):
    fp.export(mineral_cube, tmp_path / "a.dat", "pflotran", at={"salt": 2})
    (_, count, *celsius), *records = map(shlex.split, (tmp_path / "a.dat").read_text().splitlines())
    ends = [k for k, record in enumerate(records) if record[0] == "null"]
    primary, complexes, _, minerals, _ = (records[a + 1 : b] for a, b in zip([-1, *ends], ends, strict=False))
    cube = xr.load_dataset(mineral_cube).sel(salt=2)
    assert int(count) == 6 and np.array(celsius, float) + 273.15 == pytest.approx(cube.temperature.values)
    log_m = {name: np.log10(cube.molality.sel(species=name).values) for name in cube.species.values} | {"H2O": 0}
    assert {len(record) for record in primary} == {4} and len(primary + complexes) == len(log_m)

    def log_quotient_over_k(size, *fields):
        terms, constants = fields[: 2 * int(size)], np.array(fields[2 * int(size) :][:6], float)
        return sum(float(n) * log_m[name] for n, name in zip(terms[::2], terms[1::2], strict=True)) - constants

    for name, *fields in complexes:
        assert len(fields) == 1 + 2 * int(fields[0]) + 6 + 3
        assert log_quotient_over_k(*fields) == pytest.approx(log_m[name], abs=1e-7)
    gypsum = next(log_quotient_over_k(*record[2:]) for record in minerals if record[0] == "Gypsum")
    assert (abs(gypsum) < 1e-7).tolist() == (cube.phase_amount.sel(phase="Gypsum") > 0).values.tolist()


def test_opengeosys_columns_conserve_mass_and_other_axes_are_read_only(tmp_path):
    axes = {"temperature": [298.15, 330], "c": [0, 3, 7], "s": [0, 1]}
    recipe = {"database": "brine", "axes": axes, "solution": {"add": {"NaCl": "c"}, "phases": {"Halite": "s"}}}
    fp.export(fp.run(recipe, tmp_path / "a.nc").path, tmp_path / "a.txt", "ogs")
    heading, *lines = (tmp_path / "a.txt").read_text().splitlines()
    assert heading == "temperature_prev\tc\ts\tc_new\ts_new"
    _, c, s, c_new, s_new = np.array([line.split("\t") for line in lines], float).T
    assert c_new + s_new == pytest.approx(c + s) and len(c) == 12
    assert c_new[5] == pytest.approx(6.129, abs=1e-3)  # PHREEQC's halite solubility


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
