"""What the host has told the real library, and cannot be asked of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...units import Floats


@dataclass
class Settings:
    """This record keeps the host's settings that the real library has no getter for.

    Each array is by grid cell, and is None until the host sets it.
    """

    mapping: NDArray[np.int64] | None = None
    porosity: Floats | None = None
    saturation: Floats | None = None
    representative_volume: Floats | None = None  # L
    density: Floats | None = None  # kg/L
    uses_own_volume: bool = True
    is_on_screen: bool = True
    shows_errors: bool = True
    has_files: bool = False
    dump_name: str = ""

    def note(self, method: str, value: ArrayLike = ()) -> None:
        """Keep the argument of a call that the real library has accepted. Calls that set nothing here are ignored."""
        match method:
            case "CreateMapping" | "CreateMappingSWIG":
                self.mapping = np.array(value, np.int64)
            case "SetPorosity":
                self.porosity = np.array(value, float)
            case "SetSaturation" | "SetSaturationUser":
                self.saturation = np.array(value, float)
            case "SetRepresentativeVolume":
                self.representative_volume = np.array(value, float)
            case "SetDensity" | "SetDensityUser":
                self.density = np.array(value, float)
            case "UseSolutionDensityVolume":
                self.uses_own_volume = bool(value)
            case "SetScreenOn":
                self.is_on_screen = bool(value)
            case "SetErrorOn":
                self.shows_errors = bool(value)
            case "OpenFiles" | "CloseFiles":
                self.has_files = method == "OpenFiles"
            case "SetDumpFileName":
                self.dump_name = str(value)
