"""What shaders/culling/triangles.wgsl knows of a mesh beyond its triangles: meshlets' boxes, and what is closed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.render.layouts import MESHLET
from frusta.scene.assets.connectivity import components, first_equal

_CORNERS = 3 * MESHLET
# Of a box's longest side. Snapping lets a sliver's depth run on a little beyond its vertices'.
_SLACK = 0.02
_MOST_SEARCHED_TRIANGLES = 1 << 15


def meshlet_boxes(positions: NDArray[Any], indices: NDArray[Any], clusters: NDArray[np.void]) -> NDArray[np.float32]:
    """Return a centre and half sides for every `MESHLET` triangles of the indices.

    A level's meshlets are counted from its own first index, so a row holds all those that begin within its triangles.
    """
    lo, hi = np.full((2, 3, len(indices) // _CORNERS + 1), [[[np.inf]], [[-np.inf]]], np.float32)
    columns = np.ascontiguousarray(positions.T)
    ranges = zip(clusters["first_index"].ravel().tolist(), clusters["index_count"].ravel().tolist(), strict=True)
    for first, count in ranges:
        if count:
            corners, starts = columns.take(indices[first : first + count], axis=1), np.arange(0, count, _CORNERS)
            rows = slice(first // _CORNERS, first // _CORNERS + len(starts))
            np.minimum(lo[:, rows], np.minimum.reduceat(corners, starts, axis=1), out=lo[:, rows])
            np.maximum(hi[:, rows], np.maximum.reduceat(corners, starts, axis=1), out=hi[:, rows])
    lo, hi = np.where(lo <= hi, (lo / 2, hi / 2), 0)
    half = hi - lo
    return np.vstack([lo + hi, half + _SLACK * half.max(axis=0) + 1e-6 * np.abs(lo + hi)], dtype=np.float32).T


def closed_bits(positions: NDArray[Any], indices: NDArray[Any], clusters: NDArray[np.void]) -> NDArray[np.uint8] | None:
    """Return a bit for each triangle of a small mesh: whether it is part of a closed surface that faces outwards.

    Light from outside meets such a surface's front faces first, so its back faces add nothing to a sun's shadow.
    """
    if len(clusters) > 1 or len(indices) > 3 * _MOST_SEARCHED_TRIANGLES:
        return None
    points = first_equal(positions.view(np.uint32).T.astype(np.intp))
    centred = positions - positions.mean(axis=0, dtype=np.float64)
    closed = np.zeros(32 * (len(indices) // _CORNERS + 2), bool)
    for first, count in zip(clusters["first_index"][0].tolist(), clusters["index_count"][0].tolist(), strict=True):
        if count:
            starts = points[indices[first : first + count]].reshape(-1, 3).T
            ends, shell = np.roll(starts, -1, axis=0), components(starts, len(points))[starts[0]]
            edge = np.unique(np.minimum(starts, ends) * len(points) + np.maximum(starts, ends), return_inverse=True)[1]
            on_border = np.bincount(edge.ravel(), np.sign(starts - ends).ravel())[edge].reshape(3, -1).any(axis=0)
            volumes = np.linalg.det(centred[starts.T])
            solid = np.bincount(shell, volumes) > 1e-6 * np.bincount(shell, np.abs(volumes))
            closed[first // 3 : (first + count) // 3] = (solid & (np.bincount(shell, on_border) == 0))[shell]
    return np.packbits(closed, bitorder="little") if closed.any() else None
