"""The netCDF and HDF5 libraries crash if two threads use them at once, even on different files."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

LOCK = threading.RLock()


@contextmanager
def netcdf_library() -> Iterator[None]:
    """For direct calls. It also holds xarray's lock, under which the user's other threads read."""
    xarrays = getattr(sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", nullcontext())
    with LOCK, xarrays:
        yield
