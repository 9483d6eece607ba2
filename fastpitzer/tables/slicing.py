"""Holding axes of a cube at one value."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..errors import InputError, at, unknown
from ..units import NUMBER, UNITS, quantity


def fix_axes(cube: xr.Dataset, fixed: Mapping[str, str | float], nearest: bool = False) -> xr.Dataset:
    """Hold axes at one of their nodes."""
    for name, text in fixed.items():
        if name not in cube.status.dims:
            raise unknown("axis", name, map(str, cube.status.dims))
        with at(name):
            if name not in UNITS and not re.fullmatch(NUMBER, str(text).strip()):
                raise InputError(f"'{text}' is not a number")
            value = float(quantity(name, text) if name in UNITS else text)
        nodes = cube[name].values
        index = int(np.argmin(np.abs(nodes - value)))
        close = np.isclose(nodes[index], value, rtol=1e-6, atol=1e-12 * np.ptp(nodes))
        if not close and not (nearest and nodes.min() < value < nodes.max()):
            raise InputError(f"{name} = {value:g} is not on the grid; the nearest node is {nodes[index]:.10g}")
        cube = cube.isel({name: index})
    return cube
