"""Stands in for the package phreeqcrm, so that a transport code changes one import."""

from typing import Any

from ..phreeqc_input import optional_module
from .bmi import BMIPhreeqcRM
from .checking import Disagreement
from .hosts import install, mf6pqc_backend
from .module import PhreeqcRM

__all__ = ["BMIPhreeqcRM", "Disagreement", "PhreeqcRM", "install", "mf6pqc_backend"]


def __getattr__(name: str) -> Any:
    """Give the other names of the real package, such as YAMLPhreeqcRM and the return codes."""
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(optional_module("phreeqcrm"), name)
