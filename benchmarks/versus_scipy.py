"""Multilinear lookup beside scipy's RegularGridInterpolator, on a million random points of a 3-D table."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import Comparison, cpu_seconds
from scipy.interpolate import RegularGridInterpolator

import fastpitzer as fp

POINTS = 1_000_000


def compare_lookup(recipe: str) -> Comparison:
    with tempfile.TemporaryDirectory() as directory:
        fp.run(recipe, Path(directory) / "cube.nc")
        with fp.open_table(Path(directory) / "cube.nc") as table:
            random = np.random.default_rng(0)
            points = {axis.name: random.uniform(*axis.values[[0, -1]], POINTS) for axis in table.axes}
            nodes = [axis.coordinate(axis.values) for axis in table.axes]
            peer = RegularGridInterpolator(nodes, table.cube.water_activity.values)
            stacked = np.column_stack([axis.coordinate(points[axis.name]) for axis in table.axes])

            def ours() -> np.ndarray:
                return table.lookup(points, variables=["water_activity"]).water_activity.values

            rates = POINTS / cpu_seconds(ours), POINTS / cpu_seconds(lambda: peer(stacked))
            label = f"lookup in a table of {table.cube.status.size:,} cells"
            return Comparison(label, "scipy", *rates, float(np.abs(ours() - peer(stacked)).max()))
