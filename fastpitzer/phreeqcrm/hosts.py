"""What each of the two MODFLOW hosts needs in order to use the stand-in."""

import sys
from typing import Any

from ..errors import InputError
from ..phreeqc_input import optional_module
from .bmi import BMIPhreeqcRM
from .module import PhreeqcRM


def mf6pqc_backend(*, fallback: bool | None = None) -> Any:
    """Return the value for mf6pqc's argument `backend_factory`. MODFLOW is made as by its own default."""
    from mf6pqc.backends import NativeBackendFactory

    class FastpitzerBackendFactory(NativeBackendFactory):
        def create_phreeqcrm(self, nxyz: int, nthreads: int) -> PhreeqcRM:
            return PhreeqcRM(nxyz, nthreads, fallback=fallback)

    return FastpitzerBackendFactory()


def install() -> None:
    """Put the two classes in place of those of the package phreeqcrm. Call it before mf6rtm is imported."""
    package = optional_module("phreeqcrm")
    if "mf6rtm" in sys.modules and package.BMIPhreeqcRM is not BMIPhreeqcRM:
        raise InputError("mf6rtm has already derived its class from the real one; call install() before importing it")
    vars(package).update(PhreeqcRM=PhreeqcRM, BMIPhreeqcRM=BMIPhreeqcRM)
