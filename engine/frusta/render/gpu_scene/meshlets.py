"""The boxes round a mesh's meshlets, by which shaders/culling/triangles.wgsl drops them whole."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.render.layouts import MESHLET

_CORNERS = 3 * MESHLET
# Of a box's longest side. Snapping lets a sliver's depth run on a little beyond its vertices'.
_SLACK = 0.02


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
