"""The order in which the kernels take cells. Each lane starts from its last result, so neighbours should follow."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fastpitzer_kernels.data.model import FIRST_AMOUNT, Model
from fastpitzer_kernels.data.reactions import GAS
from fastpitzer_kernels.layout import LANES

Cells = NDArray[np.int64]

LONG_LINE = 48  # cells, beside which a turn costs little

_MOST_PADDING = 0.05
_LARGEST_REMEMBERED = 2**20
_WORTH_SORTING = 500  # cells
_FAR = (30.0, 600.0, 2.5, 2.5)  # in temperature, pressure, ln a(H+) and ln a(e-): about as far as e-fold in an amount
_SAMPLE = 200


def _in_lanes(path: Cells, line: int = 1) -> Cells:
    """By step and lane, each lane with its own stretch of the path."""
    steps = -(-len(path) // LANES)
    line = line if steps >= 10 * line else 1
    steps += -steps % line  # a turn costs the whole block some iterations, so the lanes turn together
    steps += line * (steps % 64 == 0)  # lanes a power of two apart would compete for the same cache sets
    lanes = np.pad(path, (0, steps * LANES - len(path)), constant_values=-1).reshape(LANES, steps)
    for before, lane in itertools.pairwise(lanes):  # a lane with nothing left to do repeats its neighbour
        np.copyto(lane, before, where=lane < 0)
    return np.ascontiguousarray(lanes.T).ravel()


def in_whole_blocks(cells: Cells) -> Cells:
    """With the last cell repeated to fill its block."""
    return cells[np.minimum(np.arange(-(-len(cells) // LANES) * LANES), len(cells) - 1)]


def can_walk_abreast(model: Model, shape: tuple[int, ...], walk: int) -> bool:
    """Lanes that are neighbours in memory load and store as one. Each turn moves them far, though, and a cell with
    phases pays too much for a cold start."""
    width = math.prod(shape[walk:][1:])
    return not len(model.phases) and shape[walk] >= LONG_LINE and -width % LANES <= _MOST_PADDING * width


def _abreast(shape: tuple[int, ...], walk: int) -> Cells:
    width = math.prod(shape[walk:][1:])
    starts = np.arange(0, math.prod(shape), width).reshape(-1, 1, shape[walk], 1)
    lines = (starts + in_whole_blocks(np.arange(width)).reshape(-1, 1, LANES)).reshape(-1, shape[walk], LANES)
    lines[1::2] = lines[1::2, ::-1]
    return lines.ravel()


def _along(shape: tuple[int, ...], walk: int | None, abreast: bool) -> Cells:
    count = math.prod(shape)
    if walk is None:
        return in_whole_blocks(np.arange(count))
    if abreast:
        return _abreast(shape, walk)
    path = np.moveaxis(np.arange(count).reshape(shape), walk, -1).copy()
    # To and fro, so that a line starts beside the end of the one before.
    for axis in range(1, path.ndim):
        lines = path.reshape(math.prod(path.shape[:axis]), path.shape[axis], -1)
        lines[1::2] = lines[1::2, ::-1]
    return _in_lanes(path.ravel(), path.shape[-1])


_remembered = lru_cache(maxsize=8)(_along)


def _positions(model: Model, given: Sequence[NDArray[np.float64]], cells: Cells | slice) -> NDArray[np.float64]:
    """Of cells, in a space where a distance of 1 makes a poor first guess."""
    gases = model.first_phase_row + np.flatnonzero(np.asarray(model.phases)["kind"] == GAS)
    columns = []
    for row, values in enumerate(given):
        if values.size > 1:
            chosen = values.ravel()[cells]
            is_amount = row >= FIRST_AMOUNT and row not in gases and row < model.first_phase_row + len(model.phases)
            with np.errstate(invalid="ignore", divide="ignore"):
                # The offset keeps traces from deciding the order.
                columns.append(np.log(chosen + 0.05) if is_amount else chosen / _FAR[min(row, FIRST_AMOUNT - 1)])
    return np.nan_to_num(np.column_stack(columns), posinf=0.0, neginf=0.0).clip(-1e6, 1e6)


def _stride_length(model: Model, given: Sequence[NDArray[np.float64]], cells: Cells) -> float:
    """The usual distance between one cell of a lane and its next."""
    sample = np.linspace(0, len(cells) - LANES - 1, _SAMPLE).astype(int)
    before, after = (_positions(model, given, cells[sample + shift]) for shift in (0, LANES))
    return float(np.median(np.abs(after - before).max(axis=1)))


def _forward_in_time(model: Model, given: Sequence[NDArray[np.float64]]) -> Cells:
    """Cells that differ only in time follow one another, so that a lane's integration carries on."""
    time, with_time = given[model.duration_row], {model.duration_row, *np.asarray(model.histories)["row"].tolist()}
    others = [values.ravel() for row, values in enumerate(given) if values.size > 1 and row not in with_time]
    path = np.lexsort([time.ravel(), *others])
    turns = np.flatnonzero(np.diff(time.ravel()[path]) < 0)
    return _in_lanes(path, int(turns[0]) + 1 if len(turns) else 1)


def visiting_order(model: Model, given: Sequence[NDArray[np.float64]], shape: tuple[int, ...], walk: int) -> Cells:
    """Along the axis `walk`; or, for scattered cells with phases, where a cold start is costly, through a k-d tree."""
    count = math.prod(shape)
    if len(model.kinetics) and not model.resumes and given[model.duration_row].size > 1:
        return _forward_in_time(model, given)
    order = _remembered if count <= _LARGEST_REMEMBERED else _along
    walks = model.n_unknown and count > LANES and not model.resumes
    cells = order(shape, walk if walks else None, bool(walks) and can_walk_abreast(model, shape, walk))
    if model.resumes or count < _WORTH_SORTING or not len(model.phases) or all(values.size == 1 for values in given):
        return cells
    if (stride := _stride_length(model, given, cells)) < 0.2:
        return cells
    from scipy.spatial import KDTree

    through_tree = _in_lanes(KDTree(_positions(model, given, slice(None)), leafsize=2).indices.astype(np.int64))
    return through_tree if _stride_length(model, given, through_tree) < 0.5 * stride else cells
