"""Options and messages that several commands share."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError

Cube = Annotated[Path, Argument(metavar="CUBE", help="A NetCDF or Zarr cube.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing output.")]
Databases = Annotated[
    list[str] | None, Option("--database", "-d", help="A built-in name or a file. Repeat it to overlay.")
]
Variables = Annotated[
    list[str] | None, Option("--variables", "--variable", "-v", help="Results, repeated or with commas between.")
]
Species = Annotated[list[str] | None, Option(help="Only these species, repeated or with commas between.")]
At = Annotated[list[str] | None, Option(metavar="AXIS=VALUE", help="Hold an axis, as in temperature=25degC.")]
Method = Annotated[str, Option(help="Interpolation: linear or cubic.")]


def say(text: str) -> None:
    """On standard error, which keeps standard output for results."""
    print(text, file=sys.stderr)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"warning: {note}")


def listed(options: Sequence[str] | None) -> tuple[str, ...] | None:
    names = (name.strip() for option in options or () for name in re.split(r",(?![^(]*\))", option))
    return tuple(filter(None, names)) or None


def assignments(options: Sequence[str] | None) -> dict[str, str]:
    pairs = [option.partition("=") for option in listed(options) or ()]
    for name, sign, _ in pairs:
        if not sign:
            raise InputError(f"--at takes AXIS=VALUE, not '{name}'")
    return {name.strip(): value.strip() for name, _, value in pairs}


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Never wrapped or cut, so that it can be searched."""
    lines = [list(headings), *(list(map(str, row)) for row in rows)]
    widths = [min(max(map(len, column)), 60) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())
