"""`run`: from a recipe to a file, chunk by chunk, so that it can be killed and resumed."""

import functools
import hashlib
import os
import shutil
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..cubes.formats import store_for
from ..cubes.schema import Schema
from ..errors import InputError
from ..files import check_output, protecting_inputs, publish
from ..formats.loading import Source
from ..interpolation.refinement import refine
from ..interpolation.rules import exponents_of
from ..machine import format_bytes
from ..program import program_digest
from ..recipes.plan import Plan
from ..recipes.recipe import RecipeSource
from ..solve.system import Extent
from ..solve.variables import FLAGS, by_cause
from .executors import Executor, Spent
from .schedulers import executor, refuse_to_run_while_importing
from .staging import Entry, Staging
from .writing import Progress, Writer

if TYPE_CHECKING:
    from distributed import Client

_CHANGES = {
    "recipe": "the recipe",
    "parameters": "the parameters",
    "program": "the program",
    "layout": "the program or the chunk size",
}


@dataclass
class Summary:
    """`flagged` counts the cells by flag, and `failures` those of status 1 by cause, where that is known.

    `solved` leaves out the cells of an earlier, interrupted run.
    """

    path: Path
    cells: int
    solved: int = 0
    seconds: float = 0.0
    flagged: dict[str, int] = field(default_factory=lambda: dict.fromkeys(FLAGS.values(), 0))
    notes: list[str] = field(default_factory=list)
    interpolation_error: str = ""
    failures: dict[str, int] = field(default_factory=dict)
    spent: Spent = field(default_factory=Spent)
    range_causes: list[str] = field(default_factory=list)  # of status 4, each with its count of cells


def schema_of(plan: Plan, chunk_cells: int | None = None) -> Schema:
    dtypes = {name: plan.dtype(name) for name in plan.variables}
    level = plan.recipe.output.compression_level
    return Schema(plan.axes, plan.labels, plan.system.equations, dtypes, plan.chunking(chunk_cells), level)


def check_space(schema: Schema, output: Path, held: int = 0) -> None:
    free = shutil.disk_usage(output.absolute().parent).free + held
    if schema.size > free:
        raise InputError(
            f"{output}: the cube needs {format_bytes(schema.size)} of disk space before any compression, and "
            f'{format_bytes(free)} is free; use fewer points, fewer [output] variables, or dtype = "float32"'
        )


def _identity(plan: Plan, schema: Schema) -> Entry:
    def digest(*parts: object) -> str:
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    axes = [hashlib.sha256(axis.values.tobytes()).hexdigest() for axis in plan.axes]
    layout = digest(schema.chunking, axes)
    return {
        "recipe": digest(plan.recipe.text, *plan.recipe.solution.waters),
        "parameters": plan.system.parameters_digest,
        "program": program_digest(),
        "layout": layout,
    }


def _already_written(plan: Plan, output: Path) -> Summary:
    from ..cubes.opening import count_failures, count_flags, open_cube, range_causes_of

    with open_cube(output) as cube:
        for name, key in (("recipe", "recipe"), ("parameters", "parameters_sha256")):
            if cube.attrs[key] != plan.attributes[key]:
                raise InputError(
                    f"{output} is complete, but {_CHANGES[name]} changed since; pass --overwrite to replace it"
                )
        notes = [f"{output} is already complete"]
        summary = Summary(output, cube.status.size, flagged=count_flags(cube), notes=notes)
        return replace(summary, failures=count_failures(cube), range_causes=range_causes_of(cube))


def _held_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())


@protecting_inputs()
def run(
    recipe: RecipeSource,
    output: str | os.PathLike[str],
    database: Source | Sequence[Source] | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    resume: bool = False,
    overwrite: bool = False,
    chunk_cells: int | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Write a recipe's cube to `output`: NetCDF, or Zarr if the name ends in .zarr.

    Parameters
    ----------
    recipe, database : as for `tabulate`.
    workers : threads or processes on this machine; by default one for each core.
    scheduler : "threads", "processes", a dask scheduler's address or a Client; by default an active
        Client, else threads.
    resume : finish an interrupted run, and refuse if the recipe, the parameters or the program changed.
    overwrite : replace an existing output, once the new one is complete.
    chunk_cells : the most cells in one chunk.
    progress : called with the chunks done and their number.
    """
    refuse_to_run_while_importing()
    executing = executor(scheduler, workers)
    return write_cube(Plan.load(recipe, database), Path(output), executing, resume, overwrite, chunk_cells, progress)


def write_cube(
    plan: Plan,
    output: Path,
    executing: AbstractContextManager[Executor],
    resume: bool = False,
    overwrite: bool = False,
    chunk_cells: int | None = None,
    progress: Progress | None = None,
) -> Summary:
    staging = Staging(output)
    check_output(output, overwrite or resume)
    if not staging.directory.exists():
        check_space(schema_of(plan), output)
    with staging.locked():
        header, done = staging.read()
        if resume and header is None and output.exists() and not overwrite:
            return _already_written(plan, output)
        overwrite = overwrite or bool(resume and header and header["overwrite"])
        check_output(output, overwrite)
        chunk_cells = chunk_cells or (header["chunk_cells"] if resume and header else None)
        plan = refine(plan)
        schema = replace(schema_of(plan, chunk_cells), exponents=exponents_of(plan))
        identity = _identity(plan, schema)
        changed = [text for name, text in _CHANGES.items() if header and header.get(name) != identity[name]]
        if resume and changed:
            raise InputError(
                f"cannot resume {output}: {changed[0]} changed since it was begun; run without --resume to start again"
            )
        check_space(schema, output, _held_bytes(staging.directory))
        with executing as execute:
            if changed or not (header and done):
                staging.clear()
                header = {"store": staging.new_store().name, "overwrite": overwrite, "chunk_cells": chunk_cells}
                staging.record(identity | header)
                done = {}
            store = store_for(output, staging.directory / Path(header["store"]).name, schema)
            try:
                store.open()
                writer = Writer(plan, store, staging, done)
                checksums = writer.write(execute, progress)
                summary = _summary(plan, output, writer)
                texts = {"notes": summary.notes, "range_causes": summary.range_causes}
                notes = {name: "\n".join(lines) for name, lines in texts.items() if lines}
                finished = store.finish(plan.attributes | notes, checksums)
            finally:
                store.close()
        publish(finished, output, overwrite)
        staging.clear()
    return summary


def _summary(plan: Plan, output: Path, writer: Writer) -> Summary:
    entries = writer.entries.values()
    extent = functools.reduce(Extent.merge, (Extent.from_lists(entry["extent"]) for entry in entries))
    flagged = map(sum, zip(*(entry["flagged"] for entry in entries), strict=True))
    return Summary(
        output,
        plan.cells,
        sum(writer.solved.values()),
        writer.seconds,
        dict(zip(FLAGS.values(), flagged, strict=True)),
        plan.notes + plan.system.notes(extent),
        str(plan.extra_attributes.get("interpolation_error", "")),
        by_cause(extent.failures),
        writer.spent,
        plan.system.range_causes(extent),
    )
