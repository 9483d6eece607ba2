"""Stands in for the package phreeqcrm, so that a transport code changes one import."""

from typing import Any

from ..phreeqc_input import optional_module
from .bmi import BMIPhreeqcRM
from .checking import Disagreement
from .module import PhreeqcRM

__all__ = ["BMIPhreeqcRM", "Disagreement", "PhreeqcRM"]


def __getattr__(name: str) -> Any:
    """Such as YAMLPhreeqcRM and the return codes, which are the real ones."""
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(optional_module("phreeqcrm"), name)
