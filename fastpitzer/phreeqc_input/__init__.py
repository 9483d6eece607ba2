"""Users' PHREEQC models. The real PHREEQC runs the input and dumps what it holds, and we go on from there."""

from importlib import import_module
from types import ModuleType


def optional_module(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        message = f'this needs the package {package}; install it with pip install "fastpitzer[phreeqc]"'
        raise ModuleNotFoundError(message, name=package) from None
