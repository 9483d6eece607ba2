"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from ..errors import InputError, ModelWarning
from ..files import protecting_inputs
from ..version import __version__
from . import benchmarking, building, catalogue, cubes, fitting, importing, library, rows
from .common import say, warn

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fastpitzer {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    """Pitzer activities, speciation and solubilities at millions of conditions, as lookup tables."""


for _command in (
    building.run,
    rows.speciate,
    cubes.info,
    cubes.verify,
    rows.lookup,
    cubes.export,
    cubes.plot,
    fitting.fit,
    benchmarking.benchmark,
    catalogue.databases,
    catalogue.recipes,
    catalogue.readers,
    library.library,
):
    app.command()(_command)
app.command("import")(importing.import_)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 for bad input, 1 for a failure of the machine or the cluster, and 130 if interrupted."""
    # The kernels use no BLAS, whose idle threads would spin on every core at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # No file is changed once it is published, so HDF5's locks guard nothing, and some file systems have none.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), protecting_inputs():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = lambda message, *_, **__: warn([str(message)])
        try:
            app(arguments, prog_name="fastpitzer")
        except InputError as error:
            say(f"error: {error}")
            sys.exit(2)
        except (OSError, MemoryError) as error:
            say(f"error: {str(error) or 'out of memory'}")
            sys.exit(1)
