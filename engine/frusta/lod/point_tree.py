"""Cutting a point cloud into clusters, each ordered so that its levels of detail are its first so many points."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from frusta.lod.workers import worker_count
from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import Array
from frusta.scene.spatial.morton import morton_codes

T = TypeVar("T")
MOST_POINTS = 1 << 15
_BLOCK = 1 << 16  # points whose temporaries stay in the cache
_DEPTH = 10  # of the octree that a 30-bit Morton code describes
_POINTS_PER_CELL, _MOST_GRID_DEPTH = 2048, 7  # of the grid that finds the clusters, if the points lie on a surface


class PointCluster(NamedTuple):
    """Neighbouring points. Level k is the first `counts[k]`: one for each occupied cube of side `voxels[k]`.

    Level 0 has them all, and a side of 0.
    """

    rows: Array
    positions: Array
    box: Array
    counts: list[int]
    voxels: list[float]


def map_clusters(finish: Callable[[PointCluster], T], positions: Array, most_levels: int) -> list[T]:
    """Return what a function makes of each cluster of (N, 3) float32 points. It is called from several threads.

    With one level the clusters are runs of the points in their own order, which is several times faster.
    """

    def build(rows: Array) -> T:
        own = positions.take(rows, axis=0)
        if most_levels == 1:
            return finish(PointCluster(rows, own, box_of(own), [len(rows)], [0.0]))
        return finish(_with_levels(rows, own, most_levels))

    with ThreadPoolExecutor(worker_count() or 1) as threads:
        return list(threads.map(build, _runs(len(positions)) if most_levels == 1 else _partition(positions, threads)))


def _runs(count: int) -> Iterator[Array]:
    for first in range(0, count, MOST_POINTS):
        yield np.arange(first, min(first + MOST_POINTS, count))


def _partition(positions: Array, threads: ThreadPoolExecutor) -> Iterator[Array]:
    """Yield the rows in each leaf of a tree that halves space. It is found by counting the points in a grid's cells."""
    box = box_of(positions)
    depth = min(max(round(math.log(len(positions) / _POINTS_PER_CELL, 4)), 1), _MOST_GRID_DEPTH)
    cells = np.empty(len(positions), np.int32)

    def locate(first: int) -> None:
        codes = morton_codes(positions[first : first + _BLOCK].T.copy(), box=box)
        cells[first : first + _BLOCK] = codes >> 3 * (_DEPTH - depth)

    list(threads.map(locate, range(0, len(cells), _BLOCK)))
    before = np.zeros(8**depth + 1, np.int64)
    np.add.at(before[1:], cells, 1)
    if before.max() == len(positions):  # they coincide
        yield from _runs(len(positions))
        return
    before = before.cumsum()
    ends, spans = [0], [(0, 8**depth)]
    while spans:
        first, end = spans.pop()
        if before[end] - before[first] <= MOST_POINTS or end - first == 1:
            ends.append(end)
        else:
            spans += ((first + end) // 2, end), (first, (first + end) // 2)
    leaf_of = np.repeat(np.arange(len(ends) - 1, dtype=np.min_scalar_type(len(ends))), np.diff(ends))
    for rows in np.split(_sorted_rows(leaf_of[cells], before[ends[:-1]]), before[ends[1:-1]]):
        if len(rows) > MOST_POINTS:  # too dense for this grid, as round a scanner or when a stray point is far away
            yield from (rows[inner] for inner in _partition(positions.take(rows, axis=0), threads))
        elif len(rows):
            yield rows


def _sorted_rows(leaves: Array, starts: Array) -> Array:
    """As a stable `argsort`, given where each leaf begins. Block by block it takes a quarter of the time."""
    rows, free = np.empty(len(leaves), np.uint32), starts.copy()
    for first in range(0, len(leaves), _BLOCK):
        block = leaves[first : first + _BLOCK]
        counts = np.bincount(block, minlength=len(free))
        free += counts
        rows[np.repeat(free - counts.cumsum(), counts) + np.arange(len(block))] = block.argsort(kind="stable") + first
    return rows


def _with_levels(rows: Array, positions: Array, most_levels: int) -> PointCluster:
    box = box_of(positions)
    codes = morton_codes(positions.T.copy(), box=box).astype(np.int32)
    # NumPy sorts 16 bits by counting, and twice that is faster than comparing.
    order = codes.astype(np.uint16).argsort(kind="stable")
    order = order.take((codes.take(order) >> 16).astype(np.uint16).argsort(kind="stable"))
    # Along the curve, a point is the first of its cube from the depth at which its code parts from the last one's.
    codes = codes.take(order)
    depths = np.zeros(len(rows), np.uint8)
    depths[1:] = _DEPTH + 1 - (np.frexp(codes[1:] ^ codes[:-1])[1] + 2) // 3
    order = order.take(depths.argsort(kind="stable"))
    occupied = np.bincount(depths, minlength=_DEPTH + 1).cumsum().tolist()
    counts, voxels, side = [len(rows)], [0.0], float((box[1] - box[0]).max())
    for depth in range(_DEPTH, -1, -1):
        # A thinned point is drawn as wide as its cube, which is only right if it stands for several.
        if 2 * occupied[depth] <= counts[-1] and len(counts) < most_levels:
            counts.append(occupied[depth])
            voxels.append(max(side / 2**depth, 1e-30))
    return PointCluster(rows.take(order), positions.take(order, axis=0), box, counts, voxels)
