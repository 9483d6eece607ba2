"""`fastpitzer benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from .common import Databases, Overwrite, listed, print_table


def _counts(workers: str | None) -> list[int]:
    texts = listed([workers or ""]) or ()
    if not all(text.isdecimal() and 1 <= int(text) <= 4096 for text in texts):
        raise InputError(f"--workers takes counts from 1 to 4,096, as in 1,2,4, and not '{workers}'")
    return list(map(int, texts))


def benchmark(
    recipe: Annotated[str, Argument(metavar="[RECIPE]", help="A path, or the name of a ready-made recipe.")] = "brine",
    output: Annotated[
        Path | None, Option("--output", "-o", help="A JSON file. A plot of the same name is written beside it.")
    ] = None,
    workers: Annotated[str | None, Option(help="Counts such as 1,2,4; by default powers of two, and all.")] = None,
    cells: Annotated[
        int | None, Option(min=1, help="About how many in the largest run; by default the recipe's.")
    ] = None,
    scheduler: Annotated[str | None, Option(help="threads, processes, or a dask scheduler's address.")] = None,
    directory: Annotated[Path, Option(help="Where the trial cubes go. All workers should see it.")] = Path(),
    zarr: Annotated[bool, Option("--zarr", help="Write Zarr in place of NetCDF.")] = False,
    database: Databases = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure how runs scale with the workers, and what limits them."""
    from ..files import check_output, writing
    from ..grid.scaling import measure_scaling, usual_counts
    from ..grid.schedulers import executor
    from ..recipes.plan import Plan

    plan, counts = Plan.load(recipe, database), _counts(workers)
    cube = directory / ("trial.zarr" if zarr else "trial.nc")
    check_output(cube, True)
    if output and output.suffix.lower() == ".png":
        raise InputError(f"{output}: name the JSON file; the plot gets its name with .png")
    for path in (output, output.with_suffix(".png")) if output else ():
        check_output(path, overwrite)
    with executor(scheduler, max(counts, default=None)) as execute:
        found = measure_scaling(plan, execute, counts or usual_counts(execute), cells or plan.cells, cube)
    shares = ["efficiency", "solving", "writing", "scheduling"]
    print_table(
        ["scaling", "workers", "threads", "cells", "seconds", "cells/s", *shares],
        [
            [run.scaling, run.workers, run.threads, f"{run.cells:,}", f"{run.seconds:.2f}"]
            + [f"{run.cells_per_second:,.0f}", *(f"{getattr(run, share):.0%}" for share in shares)]
            for run in found.runs
        ],
    )
    if found.task_seconds:
        print(f"A task that does nothing takes {1e3 * found.task_seconds:.1f} ms.")
    print(found.verdict)
    if output:
        from ..grid.scaling_plot import draw_scaling

        setting = {"recipe": recipe, "scheduler": scheduler or "threads", "format": "zarr" if zarr else "netcdf"}
        with writing(output, overwrite) as data, writing(output.with_suffix(".png"), overwrite) as picture:
            data.write_text(found.as_json(**setting), encoding="utf-8")
            draw_scaling(found).savefig(picture, dpi=100)
        print(f"Wrote {output} and {output.with_suffix('.png')}")
