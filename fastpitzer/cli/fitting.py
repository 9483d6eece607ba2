"""`fastpitzer fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .common import Overwrite, warn


def fit(
    spec: Annotated[Path, Argument(metavar="SPEC", help="A fit spec, in TOML.")],
    output: Annotated[Path | None, Option("--output", "-o", help="The overlay to write, ending in .toml.")] = None,
    plot: Annotated[Path | None, Option(help="The residuals; by default the overlay's name with .png.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit parameters to measurements, and write them as an overlay."""
    from ..figures import save_figure
    from ..files import check_output
    from ..fitting.api import fit as solve

    plot = plot or (output and output.with_suffix(".png"))
    for path in filter(None, (output, plot)):
        check_output(path, overwrite)
    result = solve(spec, output, overwrite=overwrite)
    print(result)
    warn(result.notes)
    if plot:
        save_figure(result.plot(), plot, overwrite)
    for path in filter(None, (output, plot)):
        print(f"Wrote {path}")
