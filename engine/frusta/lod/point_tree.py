"""Cutting a point cloud into clusters, each ordered so that its levels of detail are its first so many points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import Array
from frusta.scene.spatial.morton import morton_codes

MOST_POINTS = 1 << 15
_BLOCK = 1 << 15  # points whose temporaries stay in the cache
_DEPTH = 10  # of the octree that a 30-bit Morton code describes


class PointCluster(NamedTuple):
    """Neighbouring points. Level k is the first `counts[k]`: one for each occupied cube of side `voxels[k]`.

    Level 0 has them all, and a side of 0.
    """

    rows: Array
    positions: Array
    box: Array
    counts: list[int]
    voxels: list[float]


def point_clusters(positions: Array, most_levels: int) -> Iterator[PointCluster]:
    """Yield the clusters of (N, 3) float32 points."""
    for rows in _partition(positions):
        yield _with_levels(rows, positions.take(rows, axis=0), most_levels)


def point_runs(positions: Array) -> Iterator[PointCluster]:
    """Yield the points in their own order and without levels, which is several times faster."""
    for first in range(0, len(positions), MOST_POINTS):
        run = positions[first : first + MOST_POINTS]
        yield PointCluster(np.arange(first, first + len(run)), run, box_of(run), [len(run)], [0.0])


def _partition(positions: Array) -> Iterator[Array]:
    """Yield the rows in each leaf of a tree that halves space, found by one sort along a Morton curve."""
    box = box_of(positions)
    keys = np.arange(len(positions), dtype=np.int64)
    for first in range(0, len(keys), _BLOCK):
        keys[first : first + _BLOCK] |= morton_codes(positions[first : first + _BLOCK].T.copy(), box=box) << 32
    keys.sort()
    spans = [keys]
    while spans:
        span = spans.pop()
        differing = (int(span[0]) ^ int(span[-1])).bit_length()
        if len(span) <= MOST_POINTS:
            yield span & 0xFFFFFFFF
        elif differing > 32 or len(span) == len(keys):  # the second: points that coincide are halved by row
            middle = span.searchsorted(int(span[-1]) >> differing - 1 << differing - 1)
            spans += span[middle:], span[:middle]
        else:  # too dense for this grid, as when a stray point is far away
            rows = span & 0xFFFFFFFF
            yield from (rows[inner] for inner in _partition(positions.take(rows, axis=0)))


def _with_levels(rows: Array, positions: Array, most_levels: int) -> PointCluster:
    box = box_of(positions)
    keys = morton_codes(positions.T.copy(), box=box) << 32 | np.arange(len(rows))
    keys.sort()
    # Along the curve, a point is the first of its cube from the depth at which its code parts from the last one's.
    codes = keys >> 32
    depths = np.zeros(len(rows), np.uint8)
    depths[1:] = _DEPTH + 1 - (np.frexp(codes[1:] ^ codes[:-1])[1] + 2) // 3
    order = keys.take(depths.argsort(kind="stable")) & 0xFFFFFFFF
    occupied = np.bincount(depths, minlength=_DEPTH + 1).cumsum().tolist()
    counts, voxels, side = [len(rows)], [0.0], float((box[1] - box[0]).max())
    for depth in range(_DEPTH, -1, -1):
        # A thinned point is drawn as wide as its cube, which is only right if it stands for several.
        if 2 * occupied[depth] <= counts[-1] and len(counts) < most_levels:
            counts.append(occupied[depth])
            voxels.append(max(side / 2**depth, 1e-30))
    return PointCluster(rows.take(order), positions.take(order, axis=0), box, counts, voxels)
