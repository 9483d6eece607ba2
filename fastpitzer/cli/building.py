"""`fastpitzer run`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from .common import Databases, Overwrite, say, warn

_FLAG_TEXTS = {
    "not_converged": "not converged",
    "invalid_input": "invalid input",
    "outside_stated_range": "outside the stated range",
}


def flag_counts(flagged: dict[str, int], failures: dict[str, int], range_causes: list[str]) -> str:
    text = "Flagged cells: " + ", ".join(f"{count:,} {_FLAG_TEXTS[name]}" for name, count in flagged.items())
    causes = [f"{count:,} {name.replace('_', ' ')}" for name, count in failures.items() if count]
    text += f"\nCauses of status 1: {', '.join(causes)}" * bool(causes)
    return text + "\n  ".join(["\nCauses of status 4:", *range_causes]) * bool(range_causes)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Solving", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _dry_run(recipe: str, output: Path | None, database: list[str] | None, workers: int | None) -> None:
    from ..grid.estimate import estimate
    from ..grid.run import check_space, schema_of
    from ..interpolation.refinement import refine
    from ..machine import default_workers, format_bytes
    from ..recipes.plan import Plan

    plan, workers = refine(Plan.load(recipe, database)), workers or default_workers()
    cost = estimate(plan, workers)
    print(f"Cells: {cost.cells:,} ({' x '.join(f'{axis.name} {len(axis)}' for axis in plan.axes) or 'no axes'})")
    print(f"File size: {format_bytes(cost.size)}" + " before compression" * bool(plan.recipe.output.compression_level))
    print(f"Expected time: about {cost.seconds:,.{int(cost.seconds < 10)}f} s on {workers} worker(s), plus start-up")
    warn(plan.notes)
    try:
        check_space(schema_of(plan), output or Path("cube.nc"))
    except (InputError, OSError) as error:
        warn([str(error)])


def run(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A path, or the name of a ready-made recipe.")],
    output: Annotated[Path | None, Option("--output", "-o", help="The cube: NetCDF, or Zarr for NAME.zarr.")] = None,
    database: Databases = None,
    workers: Annotated[int | None, Option(min=1, max=4096, help="By default, one for each core.")] = None,
    scheduler: Annotated[str | None, Option(help="threads, processes, or a dask scheduler's address.")] = None,
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted run.")] = False,
    overwrite: Overwrite = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only give the cells, file size and expected time.")] = False,
    chunk_cells: Annotated[int | None, Option(min=1, help="The most cells in one chunk.")] = None,
) -> None:
    """Build a cube from a recipe."""
    if dry_run:
        _dry_run(recipe, output, database, workers)
        return
    if output is None:
        raise InputError("name the cube to write, as in -o cube.nc")
    from ..files import staging_directory
    from ..grid.run import run as build

    try:
        with _progress_bar() as progress:
            summary = build(
                recipe,
                output,
                database,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                overwrite=overwrite,
                chunk_cells=chunk_cells,
                progress=progress,
            )
    except (KeyboardInterrupt, OSError):
        if staging_directory(output).is_dir():
            say(f"{output} is not written. What was solved is kept: add --resume to finish it.")
        raise
    warn(summary.notes)
    rate = f" in {summary.seconds:.2f} s, {summary.solved / summary.seconds:,.0f} cells/s" if summary.solved else ""
    resumed = f", {summary.solved:,} of them solved now" if summary.solved < summary.cells else ""
    print(f"Wrote {summary.path}: {summary.cells:,} cells{resumed}{rate}")
    print(flag_counts(summary.flagged, summary.failures, summary.range_causes))
    if summary.interpolation_error:
        print(f"Interpolation error on fresh points:\n{summary.interpolation_error}")
