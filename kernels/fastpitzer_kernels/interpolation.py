"""Tensor-product interpolation in any number of dimensions: multilinear, or cubic through four nodes.

The table is far larger than the caches, so the time goes into waiting for memory. Points are taken
in blocks, one corner at a time, which lets the processor fetch many independent values at once.
"""

import numpy as np
from numpy.typing import NDArray

from .data.axes import BLOCK
from .vector.compilation import entry_point, inlined

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@entry_point
def locate(
    axis: np.ndarray, nodes: Floats, buckets: Integers, coordinates: Floats, intervals: NDArray[np.int32]
) -> None:
    """The interval of each coordinate, which must lie within the rising nodes of the one `axis`."""
    first, last, count = axis[0].first_node, axis[0].length - 2, axis[0].buckets
    lowest = nodes[first]
    scale = count / (nodes[first + last + 1] - lowest)
    for p in range(len(coordinates)):
        x = coordinates[p]
        bucket = np.uint64(axis[0].first_bucket + min(max(int((x - lowest) * scale), 0), count - 1))
        low, high = buckets[bucket], buckets[bucket + np.uint64(1)]
        while high - low > 1:  # only where the nodes are much denser than the buckets
            middle = (low + high) >> 1
            low, high = (middle, high) if x >= nodes[first + middle] else (low, middle - 1)
        intervals[p] = min(low + (x >= nodes[np.uint64(first + low + 1)]), last)


@inlined
def _lagrange(nodes: Floats, start: int, width: int, k: int, x: float, derivative: bool) -> float:
    value, slope, denominator = 1.0, 0.0, 1.0
    for other in range(width):
        if other != k:
            slope = slope * (x - nodes[start + other]) + value
            value *= x - nodes[start + other]
            denominator *= nodes[start + k] - nodes[start + other]
    return (slope if derivative else value) / denominator


@inlined
def _set_weights(
    axis: np.void,
    nodes: Floats,
    x: Floats,
    intervals: NDArray[np.int32],
    derivative: bool,
    weights: Floats,
    cells: Integers,
) -> None:
    first, width, stride, length = axis["first_node"], axis["width"], axis["stride"], axis["length"]
    if width == 2 and not derivative:
        for p in range(len(x)):
            node = np.uint64(first + intervals[p])
            share = (x[p] - nodes[node]) / (nodes[node + np.uint64(1)] - nodes[node])
            weights[0, p], weights[1, p] = 1.0 - share, share
            cells[p] += intervals[p] * stride
        return
    for p in range(len(x)):
        start = min(max(intervals[p] - (width - 1) // 2, 0), length - width)
        cells[p] += start * stride
        for k in range(width):
            weights[k, p] = _lagrange(nodes, first + start, width, k, x[p], derivative)


@entry_point
def interpolate(
    axes: np.ndarray,
    nodes: Floats,
    coordinates: Floats,
    intervals: NDArray[np.int32],
    derivative: int,
    values: Floats,
    status: NDArray[np.int8],
    results: Floats,
    flags: NDArray[np.int8],
    weights: Floats,
    cells: Integers,
) -> None:
    """results[point] = the weighted sum of values[cell] over the corners; flags[point] |= their status.

    An empty `status` is passed over. A corner of weight zero has no effect, even if it is NaN. `weights`
    is scratch of shape (axes + 1, WIDEST, BLOCK), and `cells` of shape (BLOCK,).
    """
    corners, columns = 1, values.shape[1]
    for a in range(len(axes)):
        corners *= axes[a].width
    product = weights[len(axes), 0]
    for begin in range(0, len(results), BLOCK):
        end = min(begin + BLOCK, len(results))
        count = end - begin
        block = results[begin:end]
        for p in range(count):
            cells[p] = 0
        for a in range(len(axes)):
            _set_weights(
                axes[a], nodes, coordinates[a, begin:end], intervals[a, begin:end], a == derivative, weights[a], cells
            )
        for corner in range(corners):
            offset, rest = 0, corner
            for p in range(count):
                product[p] = 1.0
            for a in range(len(axes) - 1, -1, -1):
                k, rest = rest % axes[a].width, rest // axes[a].width
                offset += k * axes[a].stride
                factor = weights[a, k]
                for p in range(count):
                    product[p] *= factor[p]
            if columns == 1:
                for p in range(count):
                    value = values[np.uint64(cells[p] + offset), 0]
                    block[p, 0] += product[p] * (value if product[p] != 0.0 else 0.0)
            else:
                for p in range(count if columns else 0):
                    weight, row, total = product[p], values[np.uint64(cells[p] + offset)], block[p]
                    for column in range(columns if weight != 0.0 else 0):
                        total[column] += weight * row[column]
            for p in range(count if len(status) else 0):
                flags[np.uint64(begin + p)] |= status[np.uint64(cells[p] + offset)] * (product[p] != 0.0)
