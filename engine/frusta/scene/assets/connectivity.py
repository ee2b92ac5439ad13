"""Which vertices of a mesh are one point, and which points its triangles connect."""

from collections.abc import Iterable

import numpy as np

from frusta.scene.base.values import Array

# Generators close a seam only to rounding (sin(2 pi) is not 0), so points are compared on a grid this much finer
# than the mesh is wide.
GRID_BITS = 22


def first_equal(columns: Iterable[Array]) -> Array:
    """For each row of a table of integers, the first row that equals it."""
    table = list(columns)
    count = len(table[0])
    if count == 0:
        return np.zeros(0, np.intp)
    digest = np.zeros(count, np.uint64)
    for column in table:
        digest = (digest ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    order = np.argsort(digest)
    ranked = digest[order]
    starts = np.concatenate([[True], ranked[1:] != ranked[:-1]])
    first = np.empty(count, np.intp)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(starts))[np.cumsum(starts) - 1]
    for column in table:
        clash = np.flatnonzero(column[first] != column)
        first[clash] = clash
    return first


def weld_points(positions: Array) -> tuple[Array, float]:
    """For each of the (V, 3) positions the first that coincides with it, and the farthest that two such are apart."""
    columns = np.ascontiguousarray(positions.T, np.float64)
    step = 2.0 ** (np.ceil(np.log2(np.ptp(columns, axis=1).max() + 1e-30)) - GRID_BITS)
    first = first_equal(
        np.rint((column - np.rint(column[0] / step) * step) / step).astype(np.int64) for column in columns
    )
    moved = np.flatnonzero(first != np.arange(len(first)))
    return first, float(np.linalg.norm(columns[:, moved] - columns[:, first[moved]], axis=0).max(initial=0))


def components(triangles: Array, count: int) -> Array:
    """For each of `count` points, the lowest that triangles connect it to."""
    label = np.arange(count)
    while ((ends := label[triangles]) != (lowest := ends.min(axis=0))).any():
        np.minimum.at(label, ends.ravel(), np.tile(lowest, 3))
        while not np.array_equal(jumped := label[label], label):
            label = jumped
    return label
