"""`fastpitzer library`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .common import Overwrite


def library(
    directory: Annotated[Path, Argument(metavar="DIRECTORY", help="It gets include, lib and share.")],
    cpu: Annotated[str | None, Option(help="A processor such as x86-64-v3; by default this one.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Build the solver as a library for C and Fortran, which needs no Python."""
    from ..library.building import build_library

    print(f"Wrote {build_library(directory, cpu, overwrite)}, with its header, Fortran module and examples")
