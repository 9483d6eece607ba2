"""Gaussian elimination on one small, sparse system in each lane.

The columns are eliminated in a given order. `pattern` lists, for each in turn, the later rows and columns that are not
zero in some lane: where each list ends, the two lists, and where the record began.
"""

from ..layout import Table
from .compilation import inlined, kernel
from .simd import Lanes, Mask, Rows, any_lane, rows_from, splat, where

_PIVOT_RATIO = 8.0  # rows are swapped only for a much larger pivot, because a swap costs every lane


@inlined
def _swap_rows(first: Rows, second: Rows, lanes: Mask, order: Table[int], start: int, stop: int) -> None:
    for place in range(start, stop):
        column = order[place]
        upper, lower = first[column], second[column]
        first[column], second[column] = where(lanes, lower, upper), where(lanes, upper, lower)


@inlined
def _find_pivot(
    matrix: Rows, size: int, order: Table[int], step: int, pattern: Table[int], at: int, wanted: Mask
) -> tuple[Lanes, int]:
    """Returns each lane's row. It lists the rows below from `at` on, and returns their end."""
    k, width = order[step], size + 1
    best, chosen = _PIVOT_RATIO * abs(matrix[k * width + k]), splat(k)
    for place in range(step + 1, size):
        r = pattern[at] = order[place]
        entry = abs(matrix[r * width + k])
        at += any_lane(wanted & (entry > 0.0))
        is_better = wanted & (entry > best)
        best, chosen = where(is_better, entry, best), where(is_better, r, chosen)
    return chosen, at


@kernel
def factor(matrix: Rows, size: int, order: Table[int], pattern: Table[int], pivots: Rows, wanted: Mask) -> None:
    """In place. The matrix has a spare entry at the end of each row, and a spare row of zeros."""
    width, head = size + 1, 0
    for step in range(size):
        k = order[step]
        top = rows_from(matrix, k * width)
        chosen, rows_end = _find_pivot(matrix, size, order, step, pattern, head + 2, wanted)
        pivots[k] = chosen
        for entry in range(head + 2, rows_end if any_lane(~(chosen == k)) else 0):
            if any_lane(chosen == pattern[entry]):
                _swap_rows(top, rows_from(matrix, pattern[entry] * width), chosen == pattern[entry], order, step, size)
        end = rows_end
        for place in range(step + 1, size):
            pattern[end] = order[place]
            end += any_lane(wanted & (abs(top[order[place]]) > 0.0))
        # A singular system gets a huge finite step, which the callers' limits turn into a direction.
        top[k] = inverse = 1.0 / where(top[k] == 0.0, 1e-30, top[k])
        for entry in range(head + 2, rows_end, 2):  # two rows share the loads; the spare row stands in for a second
            row = rows_from(matrix, pattern[entry] * width)
            second = rows_from(matrix, (pattern[entry + 1] if entry + 1 < rows_end else size) * width)
            row[k], second[k] = multiplier, second_multiplier = row[k] * inverse, second[k] * inverse
            for other in range(rows_end, end):
                column = pattern[other]
                value = top[column]
                row[column] -= multiplier * value
                second[column] -= second_multiplier * value
        pattern[head], pattern[head + 1], pattern[end] = rows_end, end, head
        head = end + 1


@kernel
def substitute(matrix: Rows, size: int, order: Table[int], pattern: Table[int], pivots: Rows, vector: Rows) -> None:
    """Turn a right-hand side into the solution, after `factor`."""
    width, head = size + 1, 0
    for step in range(size):
        k = order[step]
        value = vector[k]
        for entry in range(head + 2, pattern[head] if any_lane(~(pivots[k] == k)) else 0):
            swapped, other = pivots[k] == pattern[entry], vector[pattern[entry]]
            vector[pattern[entry]], value = where(swapped, value, other), where(swapped, other, value)
        vector[k] = value
        for entry in range(head + 2, pattern[head]):
            vector[pattern[entry]] -= matrix[pattern[entry] * width + k] * value
        head = pattern[head + 1] + 1
    for step in range(size - 1, -1, -1):
        k, head = order[step], pattern[head - 1]
        row, value = rows_from(matrix, k * width), vector[k]
        for entry in range(pattern[head], pattern[head + 1]):
            value -= row[pattern[entry]] * vector[pattern[entry]]
        vector[k] = value * row[k]
