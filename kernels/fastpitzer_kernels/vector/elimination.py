"""Gaussian elimination on one small system in each lane."""

from .compilation import kernel
from .simd import Mask, Rows, any_lane, rows_from, where

_PIVOT_RATIO = 8.0  # rows are swapped only for a much larger pivot, because a swap costs every lane


@kernel
def solve_linear(matrix: Rows, size: int, solution: Rows, wanted: Mask) -> None:
    """Solve `size` equations, stored by rows with the right-hand side last. The matrix is destroyed."""
    width = size + 1
    for k in range(size):
        top = rows_from(matrix, k * width)
        for below in range(k + 1, size):
            row = rows_from(matrix, below * width)
            swap = wanted & (abs(row[k]) > _PIVOT_RATIO * abs(top[k]))
            if any_lane(swap):
                for column in range(k, width):
                    upper, lower = top[column], row[column]
                    top[column] = where(swap, lower, upper)
                    row[column] = where(swap, upper, lower)
        # A singular system gets a huge finite step, which the callers' limits turn into a direction.
        inverse = 1.0 / where(top[k] == 0.0, 1e-30, top[k])
        top[k] = inverse
        for below in range(k + 1, size):
            row = rows_from(matrix, below * width)
            if any_lane(abs(row[k]) > 0.0):
                factor = row[k] * inverse
                for column in range(k + 1, width):
                    row[column] -= factor * top[column]
    for k in range(size - 1, -1, -1):
        row = rows_from(matrix, k * width)
        value = row[size]
        for column in range(k + 1, size):
            value -= row[column] * solution[column]
        solution[k] = value * row[k]
