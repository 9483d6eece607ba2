import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from tests.support.recipes import SMOOTH


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_curves_show_the_slice_with_labelled_axes(smooth_cube):
    figure = fp.plot(smooth_cube, ["ln_gamma"], species=["Na+", "Mg+2"], at={"y": 0.5, "temperature": "25 degC"})
    panel = figure.axes[0]
    expected = xr.load_dataset(smooth_cube).ln_gamma.sel(y=0.5, temperature=298.15, species="Mg+2")
    assert (panel.lines[1].get_ydata() == expected.values).all() and legend_of(figure) == ["Na+", "Mg+2"]
    assert (panel.get_xlabel(), panel.get_xscale()) == ("ionic strength [mol/kg]", "log")


def test_fractions_add_up_to_one(smooth_cube):
    figure = fp.plot(smooth_cube, kind="fractions", component="CO3-2")
    assert np.sum([line.get_ydata() for line in figure.axes[0].lines], axis=0) == pytest.approx(1, abs=0.01)
    assert "HCO3-" in legend_of(figure)


def test_a_phase_map_names_its_assemblages(mineral_cube):
    assert {"Gypsum", "Anhydrite", "Halite + Anhydrite"} <= set(legend_of(fp.plot(mineral_cube, kind="phases")))


def test_flagged_regions_are_hatched(patchy_cube):
    figure = fp.plot(patchy_cube, ["pH"], x="m", y="temperature")
    assert legend_of(figure) == ["outside the stated range", "no solution"]
    assert {shape.get_hatch() for shape in figure.axes[0].collections} >= {"///", "xxx"}


def test_a_title_is_never_read_as_mathematics(cli, tmp_path):
    fp.run(SMOOTH | {"title": r"$5 \nonsense{ and $6"}, "a.nc")
    assert cli("plot", "a.nc", "-o", "a.png").code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
