"""A reactor as the file that the C library reads. native/reactor/internal.h declares the same layout.

It is the kernels' own memory, with offsets in place of addresses, and a list of the words that hold them.
"""

import copy
import hashlib
import struct
import zlib
from pathlib import Path
from typing import Any, cast

import numpy as np

from fastpitzer_kernels.data.mesh import MESH, Mesh
from fastpitzer_kernels.data.model import MODEL, PER_FAILURE
from fastpitzer_kernels.data.workspace import ROW_BYTES, WORK
from fastpitzer_kernels.layout import Layout

from ..files import writing
from ..solve.code_cache import source_digest
from ..solve.solver import Place, Solver
from .cell_table import has_guesses_for
from .columns import columns_of
from .reporting import TRACE, differentiating_system
from .state import State
from .stepping import Stepper, new_space

# By name: its module, and the number of its arguments
ENTRY_POINTS = {
    "solve_cells": ("equilibrium.driver", 3),
    "integrate_cells": ("kinetics.driver", 3),
    "begin_step": ("stepping", 8),
    "end_step": ("stepping", 6),
}
_MAGIC = b"FPREACT1"


def kernels_digest() -> str:
    return hashlib.sha256("".join(source_digest(module) for module, _ in ENTRY_POINTS.values()).encode()).hexdigest()


class _Address(int):
    """In bytes from the start of the image."""


class _InScratch(int):
    """In bytes from the start of the memory that the library allocates, and that starts as zeros."""


class _Image:
    def __init__(self) -> None:
        self.data, self.scratch_bytes = bytearray(), 0
        self.places: dict[type, list[int]] = {_Address: [], _InScratch: []}

    def add(self, data: bytes) -> _Address:
        start = len(self.data)
        self.data += data + bytes(8 - len(data) % 8)  # which also ends a text
        return _Address(start)

    def words(self, words: list[float]) -> _Address:
        for k, word in enumerate(words):
            self.places.get(type(word), []).append(len(self.data) // 8 + k)
        return self.add(b"".join(struct.pack("=d" if isinstance(word, float) else "=q", word) for word in words))

    def reserve(self, size: int) -> _InScratch:
        start, self.scratch_bytes = self.scratch_bytes, self.scratch_bytes + size + -size % ROW_BYTES
        return _InScratch(start)

    def bundle(self, layout: Layout[Any], bundle: object) -> _Address:
        slots = layout.slots(bundle).reshape(-1, 2).tolist()
        for slot, name in zip(slots, layout.fields, strict=True):
            slot[0] = self.add(getattr(bundle, name).tobytes()) if name in layout.tables else slot[0]
        return self.words([word for slot in slots for word in slot])

    def program(self, mesh: Mesh, solver: Solver, task_cells: int) -> list[float]:
        slots, scratch, arrays = new_space(mesh, solver, task_cells)
        starts = [self.reserve(each.nbytes) for each in cast(list[np.ndarray], arrays)]
        rows = self.reserve(scratch.nbytes) - scratch.ctypes.data
        words: list[float] = []
        for k, (address, length) in enumerate(slots.reshape(-1, 2).tolist()):
            words += [starts[k] if k < len(WORK.tables) else _InScratch(rows + address), length]
        return [self.bundle(MESH, mesh), self.bundle(MODEL, solver.model), self.words(words)]


def _differentiating(image: _Image, state: State, stepper: Stepper) -> list[float]:
    """It reads a copy of the table, and writes the derivatives, and then a status, to rows after that."""
    if len(stepper.system.solver.model.kinetics):
        return [0, 0, 0]
    solver, table, mesh = differentiating_system(state.chemistry).solver, stepper.table, copy.copy(stepper.table.mesh)
    derivatives, first = cast(list[Place], solver.sources["jacobian"]), len(table.values)
    has_guesses = has_guesses_for(state, solver.model)
    inputs = {place: row for place, row in table.input_rows.items() if has_guesses or place not in state.guesses}
    outputs = {("status", 0): first + len(derivatives)} | {place: first + k for k, place in enumerate(derivatives)}
    for name, rows in {"inputs": inputs, "outputs": outputs, "kept": {}}.items():
        setattr(mesh, name, np.array([(solver.row_of(place), row) for place, row in rows.items()], MESH.tables[name]))
    mesh.rows_to_clear = solver.workspace.rows_to_clear
    return image.program(mesh, solver, stepper.task_cells)


def _image_of(state: State, stepper: Stepper) -> bytes:
    image, table, solver = _Image(), stepper.table, stepper.system.solver
    components: list[float] = []
    for name, own in zip(state.chemistry.components, np.asarray(table.mesh.components), strict=True):
        components += [image.add(name.encode()), own["handed"], own["settled"]]
    columns: list[float] = []
    for name, terms, is_settable in columns_of(table, stepper.system, state):
        columns += [image.add(name.encode()), image.words([x for term in terms for x in term]), len(terms), is_settable]
    root = [*image.program(table.mesh, solver, stepper.task_cells), *_differentiating(image, state, stepper)]
    root += [image.words(components), len(components) // 3, image.words(columns), len(columns) // 4]
    root += [
        len(solver.model.kinetics),
        stepper.task_cells,
        table.mesh.is_stale,
        table.row_of(state.codes),
        PER_FAILURE,
    ]
    start, (addresses, in_scratch) = image.words([*root, TRACE]), image.places.values()
    image.data += np.array(
        [*addresses, *in_scratch, len(addresses), len(in_scratch), image.scratch_bytes, start]
    ).tobytes()
    return bytes(image.data)


def export_reactor(state: State, stepper: Stepper, path: Path, overwrite: bool) -> None:
    image, values = _image_of(state, stepper), stepper.table.values
    header = _MAGIC + kernels_digest().encode() + struct.pack("=3qd", len(image), *values.shape, state.time)
    with writing(path, overwrite) as temporary, temporary.open("wb") as file:
        checksum = 0
        for part in [header, image, *(row.data for row in values)]:
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(struct.pack("=q", checksum))
