"""What a step of transport does before and after its cells are solved.

`table` is the address of the cells' table, whose rows lie `pitch` doubles apart. `dissolved` is that of the amounts
after transport, by cell and then by component. `seconds` is that of the step's length. Each call
takes the cells from `first` up to `stop`.
"""

import math

from .data.mesh import MESH, Route
from .data.model import INVALID_INPUT, NOT_CONVERGED
from .data.reactions import NONE
from .data.workspace import WORK, Column
from .layout import LANES, Rows, Table
from .vector.bundles import opener
from .vector.compilation import entry_point, inlined
from .vector.simd import rows_at

# A smaller change, relative or in mol/kg, is passed through without solving, and counts once it adds up.
_UNCHANGED, _NEGLIGIBLE = 1e-12, 1e-30

_open_mesh, _open_work = opener(MESH), opener(WORK)


@inlined
def _row(table: int, pitch: int, row: int) -> Rows:
    return rows_at(table + 8 * pitch * row)


@inlined
def _connect(routes: Table[Route], columns: Table[Column], table: int, pitch: int) -> None:
    for k in range(len(routes)):
        column = columns[k]
        column.row, column.address, column.stride = routes[k].scratch, table + 8 * pitch * routes[k].row, 1


@entry_point
def begin_step(
    mesh_address: int, work_address: int, table: int, pitch: int, dissolved: int, seconds: int, first: int, stop: int
) -> int:
    """List the cells that have changed in work.cells. Returns their number, without those that fill the last block."""
    mesh, work, given = _open_mesh(mesh_address), _open_work(work_address), rows_at(dissolved)
    is_stale, width = _row(table, pitch, mesh.is_stale), len(mesh.components)
    for j in range(width):
        component = mesh.components[j]
        settled, proposed = _row(table, pitch, component.settled), _row(table, pitch, component.proposed)
        for cell in range(first, stop):
            amount = given[0, cell * width + j]
            if amount < component.floor:
                amount = component.floor if amount >= component.floor - mesh.negative_limit else math.nan
            proposed[0, cell] = amount
            is_same = abs(amount - settled[0, cell]) <= _UNCHANGED * abs(settled[0, cell]) + _NEGLIGIBLE
            is_stale[0, cell] = is_stale[0, cell] if is_same else 1.0
    for condition in mesh.conditions:
        settled, proposed = _row(table, pitch, condition.settled), _row(table, pitch, condition.proposed)
        for cell in range(first, stop):
            is_stale[0, cell] = is_stale[0, cell] if proposed[0, cell] == settled[0, cell] else 1.0
    for cell in range(first, stop if mesh.eh != NONE else first):
        kelvin = _row(table, pitch, mesh.conditions[0].proposed)[0, cell]
        _row(table, pitch, mesh.redox)[0, cell] = mesh.redox_per_volt * _row(table, pitch, mesh.eh)[0, cell] / kelvin
    for cell in range(first, stop if mesh.duration != NONE and rows_at(seconds)[0, 0] > 0.0 else first):
        _row(table, pitch, mesh.duration)[0, cell], is_stale[0, cell] = rows_at(seconds)[0, 0], 1.0
    count = 0
    for cell in range(first, stop):
        work.cells[count] = cell
        count += is_stale[0, cell] > 0.0
    for place in range(count, count + -count % LANES):
        work.cells[place] = work.cells[count - 1]
    _connect(mesh.inputs, work.inputs, table, pitch)
    _connect(mesh.outputs, work.outputs, table, pitch)
    _connect(mesh.kept, work.kept, table, pitch)
    for row in range(mesh.rows_to_clear if count else 0):  # so that no digit depends on an earlier call
        work.scratch[row] = 0.0
    return count


@entry_point
def end_step(mesh_address: int, table: int, pitch: int, dissolved: int, first: int, stop: int) -> int:
    """Turn `dissolved` into what transport goes on with. Returns how many cells have failed, and keep their state."""
    mesh, given = _open_mesh(mesh_address), rows_at(dissolved)
    is_stale, width = _row(table, pitch, mesh.is_stale), len(mesh.components)
    status, failures = _row(table, pitch, mesh.outputs[0].row), 0
    for j in range(width):
        component = mesh.components[j]
        settled, handed = _row(table, pitch, component.settled), _row(table, pitch, component.handed)
        for cell in range(first, stop):
            amount = given[0, cell * width + j]
            if int(status[0, cell]) & (NOT_CONVERGED | INVALID_INPUT):
                change = amount - handed[0, cell]
                _row(table, pitch, component.lost)[0, cell] += change if abs(change) < math.inf else 0.0
            else:  # to drop a deficit would create mass
                deficit = min(amount - component.floor, 0.0)
                handed[0, cell] = settled[0, cell] + deficit if is_stale[0, cell] > 0.0 else amount
            given[0, cell * width + j] = handed[0, cell]
    for cell in range(first, stop):
        is_stale[0, cell] = 0.0
        if int(status[0, cell]) & (NOT_CONVERGED | INVALID_INPUT):
            is_stale[0, cell], failures = 1.0, failures + 1
            _row(table, pitch, mesh.failed_steps)[0, cell] += 1.0
            for condition in mesh.conditions:
                _row(table, pitch, condition.proposed)[0, cell] = _row(table, pitch, condition.settled)[0, cell]
            if mesh.duration != NONE:
                _row(table, pitch, mesh.clock)[0, cell] += _row(table, pitch, mesh.duration)[0, cell]
                _row(table, pitch, mesh.duration)[0, cell] = 0.0
    return failures
