"""Finding faces that are written twice, once for each side. Drawn on both sides, they would fight for the pixels."""

from collections.abc import Iterable

import numpy as np

from frusta.scene.base.values import Array


def back_to_back(positions: Array, triangles: Array, polygon: Array, looks: Iterable[Array]) -> Array | None:
    """Which triangles belong to a polygon that has a reversed twin of another look; None if none does.

    Twins are found by their outlines, so they may have vertices of their own and be cut along other diagonals.

    Parameters
    ----------
    triangles : (T, 3) array
        Rows of `positions`.
    polygon : (T,) array
        The polygon that each triangle is from. A polygon's triangles are consecutive.
    looks : iterable of (T, 3, N) or (T, 1, N) arrays
        Whatever sets the colour of each corner or triangle. It is read only if there are twins.
    """
    if not len(triangles):
        return None
    first = np.flatnonzero(np.diff(polygon, prepend=-1))
    corners = _hashed(positions).take(triangles, mode="clip")
    if (twinned := _twinned(corners, first)) is None:
        return None
    for look in looks:
        corners = _mixed(corners ^ _hashed(look))
    # Where solids touch, twins that look alike are common and do no harm.
    if (alike := _twinned(corners, first)) is not None:
        twinned &= ~alike
    return np.repeat(twinned, np.diff(first, append=len(triangles))) if twinned.any() else None


def _twinned(corners: Array, first: Array) -> Array | None:
    """Sum an odd function of each edge: diagonals cancel, and a reversed outline gives the negative."""
    a, b, c = corners.T
    sums = _mixed(a) * (b - c) + _mixed(b) * (c - a) + _mixed(c) * (a - b)
    sums = np.add.reduceat(sums, first).view(np.int64)
    sizes = np.sort(np.abs(sums[sums != 0]))
    if not (sizes[1:] == sizes[:-1]).any():
        return None
    twinned: Array = np.isin(-sums, sums) & (sums != 0)
    return twinned


def _hashed(rows: Array) -> Array:
    keys = np.zeros(rows.shape[:-1], np.uint64)
    for column in range(rows.shape[-1]):
        keys = _mixed(keys ^ (rows[..., column].astype(np.float64) + 0.0).view(np.uint64))
    return keys


def _mixed(keys: Array) -> Array:
    for _ in range(2):
        keys = (keys ^ (keys >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return keys
