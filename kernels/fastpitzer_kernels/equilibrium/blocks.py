"""Brings a block of LANES cells into the workspace, and takes its results out."""

import math

from ..activity.conditions import follow_water_activity, set_conditions
from ..activity.gases import set_gases
from ..activity.pitzer import set_activities
from ..data.model import PRESSURE, TEMPERATURE, Model
from ..data.workspace import N_CELLS, Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import LANES, Mask, any_lane, no_lanes, prefetch, rows_at, rows_from, where
from .composition import set_presence, set_totals, valid_lanes
from .derivatives import set_jacobian
from .phases.mixtures import set_possible_mixtures
from .phases.watching import watch_all
from .results import set_results
from .resuming import hand_on
from .speciation import speciate

_PER_LINE = 8  # doubles in a line of the cache


@inlined
def _coming(work: Work, first: int) -> int:
    """The first cell of a block that is soon to be solved. Its streams are too many for the processor to follow."""
    return work.cells[min(first + 2 * LANES, work.counts[N_CELLS] - LANES)]


@inlined
def _gather(work: Work, first: int, adjacent: bool) -> None:
    cells, coming = work.cells, _coming(work, first)
    for column in work.inputs:
        source, row = rows_at(column.address), rows_from(work.scratch, column.row)
        if column.stride and adjacent:
            row[0] = rows_at(column.address + 8 * cells[first])[0]
            prefetch(column.address + 8 * coming)
            prefetch(column.address + 8 * (coming + LANES - 1))
        elif column.stride or first == 0:
            for lane in range(LANES):
                row[0, lane] = source[0, column.stride * cells[first + lane]]


@inlined
def _scatter(work: Work, first: int, adjacent: bool, solved: Mask) -> None:
    """The first output is the status. The others are NaN where there is no answer."""
    cells, coming = work.cells, _coming(work, first)
    for column in work.outputs:
        target, row, stride = rows_at(column.address), rows_from(work.scratch, column.row), column.stride
        if not adjacent:
            for lane in range(LANES):
                target[0, stride * cells[first + lane]] = row[0, lane]
            # The lanes write too many streams, in both directions, for the processor to follow.
            if column.place % _PER_LINE == 0 and (stride > 1 or first % (_PER_LINE * LANES) == 0):
                ahead = min(first + LANES * (2 if stride > 1 else _PER_LINE), len(cells) - LANES)
                for lane in range(LANES):
                    prefetch(column.address + 8 * stride * cells[ahead + lane])
        elif stride == 1:
            rows_at(column.address + 8 * cells[first])[0] = row[0]
            prefetch(column.address + 8 * (coming + LANES - 1))
        else:
            start = stride * cells[first]
            # Between them, a variable's columns fetch all the lines of a coming block.
            prefetch(column.address + 8 * (stride * coming + column.place * (LANES - 1)))
            for lane in range(LANES):
                target[0, start + stride * lane] = row[0, lane]
    if any_lane(~solved):
        work.answered[0] = where(solved, 1.0, 0.0)
        for lane in range(LANES):
            for index in range(1, len(work.outputs) if work.answered[0, lane] == 0.0 else 0):
                column = work.outputs[index]
                rows_at(column.address)[0, column.stride * cells[first + lane]] = math.nan


@inlined
def _keep(work: Work, first: int, adjacent: bool, solved: Mask) -> None:
    work.answered[0] = where(solved, 1.0, 0.0)
    for column in work.kept:
        target, row = rows_at(column.address), rows_from(work.scratch, column.row)
        if adjacent:
            target = rows_at(column.address + 8 * work.cells[first])
            target[0] = where(solved, row[0], target[0])
            continue
        for lane in range(LANES):
            if work.answered[0, lane] > 0.0:
                target[0, work.cells[first + lane]] = row[0, lane]


# LLVM never finishes optimising an entry point that has the next three inlined.
@kernel
def begin_block(model: Model, work: Work, first: int) -> bool:
    """Returns whether its cells are neighbours in memory."""
    kelvin, bar = work.given[TEMPERATURE], work.given[PRESSURE]
    if first == 0:
        work.water_mass[0] = 1.0
        watch_all(model, work)
    adjacent = True
    for lane in range(1, LANES):
        adjacent &= work.cells[first + lane] == work.cells[first] + lane
    work.is_new[0] = 1.0
    for lane in range(1, 0 if adjacent else LANES):
        work.is_new[0, lane] = 0.0 if work.cells[first + lane] == work.cells[first + lane - 1] else 1.0
    _gather(work, first, adjacent)
    if first == 0 or any_lane(~((kelvin == work.given[TEMPERATURE]) & (bar == work.given[PRESSURE]))):
        set_conditions(model, work)
    if len(model.gases):
        set_gases(model, work)
    work.evaluations[0] = 0.0
    return adjacent


@kernel
def equilibrate(model: Model, work: Work) -> tuple[Mask, Mask, Mask]:
    """Returns the lanes whose input is valid, those that are solved, and those that were from a warm start."""
    set_totals(model, work)
    valid = valid_lanes(model, work)
    if len(model.reactions):
        set_presence(model, work)
        set_possible_mixtures(model, work)
    if model.n_unknown:
        solved, from_warm = speciate(model, work, valid)
        return valid, solved, from_warm
    follow_water_activity(work, no_lanes())
    set_activities(model, work)
    if follow_water_activity(work, valid):
        set_activities(model, work)
    return valid, valid, no_lanes()


@kernel
def finish_block(model: Model, work: Work, first: int, adjacent: bool, valid: Mask, solved: Mask) -> None:
    if model.n_differentiated:
        set_jacobian(model, work, solved)
    solved = set_results(model, work, valid, solved)
    _scatter(work, first, adjacent, solved)
    if len(work.kept):
        hand_on(model, work)
        _keep(work, first, adjacent, solved)
