"""`run`: from a recipe to a file, chunk by chunk, so that it can be killed and resumed."""

import hashlib
import os
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..cubes.schema import Schema, Store
from ..cubes.stores import store_for
from ..errors import InputError
from ..files import check_output, protecting_inputs, publish
from ..formats.loading import Source
from ..machine import format_bytes
from ..recipes.chunks import Chunking
from ..recipes.plan import Plan
from ..recipes.recipe import RecipeSource
from ..solve.solver import Arrays, load_kernels
from ..solve.system import Extent
from ..solve.variables import FAILURES, FLAGS
from ..version import __version__
from .executors import executor, refuse_to_run_while_importing
from .interpolant import exponents_of
from .refinement import refine
from .staging import Entry, Staging

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[int, int], None]  # chunks done, and in all

_CHANGES = {"recipe": "the recipe", "parameters": "the parameters", "layout": "the program or the chunk size"}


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


@dataclass(frozen=True)
class _ChunkTask:
    """Solves one chunk, and returns what writes it. It is all that a worker needs."""

    plan: Plan
    chunking: Chunking
    store: Store

    def __call__(self, number: int) -> Callable[[], tuple[Entry, Arrays | None]]:
        region = self.chunking.region(number)
        arrays, extent = self.plan.solve_region(region, self.store.buffers(region))
        status = arrays["status"]
        entry = {
            "chunk": number,
            "cells": status.size,
            "flagged": [int(np.count_nonzero(status & flag)) for flag in FLAGS],
            "extent": extent.as_lists(),
        }
        return partial(self._write, region, arrays, entry)

    def _write(self, region: tuple[slice, ...], arrays: Arrays, entry: Entry) -> tuple[Entry, Arrays | None]:
        """A worker that cannot see the store hands the arrays on."""
        if not self.store.can_be_written_here():
            return entry, arrays
        self.store.write(region, arrays)
        return entry, None


class _Tally:
    def __init__(self, summary: Summary) -> None:
        self.summary, self.chunks = summary, 0
        self.extent: Extent | None = None

    def add(self, entry: Entry) -> None:
        self.chunks += 1
        for name, count in zip(FLAGS.values(), entry["flagged"], strict=True):
            self.summary.flagged[name] += count
        self.extent = Extent.from_lists(entry["extent"]).merge(self.extent)


def _identity(plan: Plan, schema: Schema) -> Entry:
    def digest(*parts: object) -> str:
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    axes = [hashlib.sha256(axis.values.tobytes()).hexdigest() for axis in plan.axes]
    layout = digest(__version__, schema.chunking, axes)
    return {
        "recipe": digest(plan.recipe.text, *plan.recipe.solution.waters),
        "parameters": plan.system.parameters_digest,
        "layout": layout,
    }


def _already_written(plan: Plan, output: Path) -> Summary:
    from ..cubes.opening import count_failures, count_flags, open_cube

    with open_cube(output) as cube:
        for name, key in (("recipe", "recipe"), ("parameters", "parameters_sha256")):
            if cube.attrs[key] != plan.attributes[key]:
                raise InputError(
                    f"{output} is complete, but {_CHANGES[name]} changed since; pass --overwrite to replace it"
                )
        notes = [f"{output} is already complete"]
        return Summary(output, cube.status.size, flagged=count_flags(cube), notes=notes, failures=count_failures(cube))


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
    resume : finish an interrupted run, and refuse if the recipe or the parameters have changed.
    overwrite : replace an existing output, once the new one is complete.
    chunk_cells : the most cells in one chunk.
    progress : called with the chunks done and their number.
    """
    refuse_to_run_while_importing()
    output, plan = Path(output), Plan.load(recipe, database)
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
        # Workers of a killed run may still be writing, so each identity has a store of its own.
        store = store_for(
            output, staging.directory / ("cube-" + "".join(part[:6] for part in identity.values())), schema
        )
        changed = [text for name, text in _CHANGES.items() if header and header[name] != identity[name]]
        if resume and changed:
            raise InputError(
                f"cannot resume {output}: {changed[0]} changed since it was begun; run without --resume to start again"
            )
        check_space(schema, output, _held_bytes(staging.directory))
        with executor(scheduler, workers) as execute:
            done = {} if changed else {n: entry for n, entry in done.items() if store.holds(schema.chunking.region(n))}
            if not done:
                staging.clear()
                store.create()
            staging.begin(None if done else identity | {"overwrite": overwrite, "chunk_cells": chunk_cells})
            try:
                store.open()
                summary = _write_chunks(plan, schema, store, staging, done, execute, progress)
                finished = store.finish(
                    plan.attributes | ({"notes": "\n".join(summary.notes)} if summary.notes else {})
                )
            finally:
                store.close()
        publish(finished, output, overwrite)
        staging.clear()
    summary.path = output
    return summary


def _write_chunks(
    plan: Plan,
    schema: Schema,
    store: Store,
    staging: Staging,
    done: dict[int, Entry],
    execute: Callable[..., None],
    progress: Progress | None,
) -> Summary:
    chunking = schema.chunking
    error = str(plan.extra_attributes.get("interpolation_error", ""))
    summary = Summary(store.path, plan.cells, interpolation_error=error)
    tally, lock = _Tally(summary), threading.Lock()
    for entry in done.values():
        tally.add(entry)

    def consume(result: tuple[Entry, Arrays | None]) -> int:
        entry, arrays = result
        if arrays is not None:
            store.write(chunking.region(entry["chunk"]), arrays)
        with lock:
            staging.record(entry, store)
            tally.add(entry)
            summary.solved += entry["cells"]
            if progress:
                progress(tally.chunks, len(chunking))
        return sum(array.nbytes for array in (arrays or {}).values())

    load_kernels()
    start = time.perf_counter()
    task = _ChunkTask(plan, chunking, store)
    execute(task, [number for number in range(len(chunking)) if number not in done], consume)
    summary.seconds = time.perf_counter() - start
    assert tally.extent is not None
    summary.failures = dict(zip(FAILURES.values(), tally.extent.failures, strict=True))
    summary.notes = plan.notes + plan.system.notes(tally.extent)
    return summary
