"""Building the cluster tree of a mesh."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.lod import cache
from frusta.lod.levels import FinerSurface, Level, coarser_levels, parent_level
from frusta.lod.packing import EXTRA, LevelPacker, with_extras
from frusta.lod.partition import Region, partition
from frusta.lod.surface import POINT, WeldedMesh, WeldedSurface
from frusta.lod.tree import CLUSTER, LEVEL, MAX_LEVELS, LodTree
from frusta.lod.vectors import Ints, Mask, corners_of
from frusta.lod.workers import map_in_workers, worker_count
from frusta.scene.assets.vertices import Vertices

#: Part of every cache key. Raise it with any change that alters what is built.
ALGORITHM_VERSION = 7
LEAF_TRIANGLES = 4096
ONE_CLUSTER_TRIANGLES = 8192
#: A worker process takes a subtree of up to so many triangles at a time, and must have several to repay its start.
TASK_TRIANGLES, TASKS_PER_WORKER = 1 << 16, 3


def build_lod_tree(
    vertices: Vertices,
    *,
    simplify: bool = True,
    locked: NDArray[np.bool_] | None = None,
    progress: Callable[[float], object] | None = None,
) -> LodTree:
    """Split a triangle mesh into clusters and give them levels of detail.

    The result depends on the arguments alone. Levels are kept in the user's cache folder. Any thread may call this.

    Parameters
    ----------
    vertices
        The mesh, as `Mesh.vertices` gives it. If it is skinned or morphed, errors are measured in trial poses too.
        Boxes are of the rest shape.
    simplify
        If False, make only the clusters, which is many times faster. Inner clusters then have no triangles.
    locked
        Per vertex, whether it must stay where it is in every level.
    progress
        Called on this thread with the fraction done, which rises to 1.

    Raises
    ------
    ValueError
        If the mesh is not a list of triangles, or `locked` has not one entry a vertex.
    """
    if vertices.topology != "triangles":
        raise ValueError(f"levels and clusters need the topology 'triangles', got {vertices.topology!r}")
    if locked is not None and np.shape(locked) != (len(vertices.positions),):
        raise ValueError(f"locked must have shape ({len(vertices.positions)},), got {np.shape(locked)}")
    arrays: list[NDArray[Any]] | None
    if simplify and len(vertices.triangles()):
        locked = np.asarray(locked, bool) if locked is not None and np.any(locked) else None
        columns = (vertices.positions, vertices.indices, vertices.normals, vertices.uvs, vertices.uvs1, vertices.colors)
        posing = (vertices.joints, vertices.weights, *(target.positions for target in vertices.morphs))
        key = cache.content_key(ALGORITHM_VERSION, (*columns, locked, *posing))
        if (arrays := cache.load(key)) is None:
            arrays = _Builder(_ExactTree(vertices), locked, progress).arrays()
            cache.store(key, arrays)
    else:
        arrays = _ExactTree(vertices).arrays()
    simplified, source, clusters, levels, extras = arrays
    triangles = vertices.triangles()
    indices = np.concatenate([triangles.take(source[: len(triangles)], axis=0).ravel(), simplified], dtype=np.uint32)
    if progress:
        progress(1.0)
    return LodTree(with_extras(vertices, extras), indices, source, clusters, levels)


class _ExactTree:
    """A cluster tree before simplification: the leaves have their exact triangles, and inner clusters only boxes."""

    def __init__(self, vertices: Vertices) -> None:
        self.vertices, self.triangles = vertices, vertices.triangles()
        count = len(self.triangles)
        columns = np.ascontiguousarray(vertices.positions.T)
        centres = np.zeros((3, count), np.float32)
        for corner in self.triangles.T:
            centres += columns.take(corner, axis=1) / 3
        self.order, root = partition(
            centres, LEAF_TRIANGLES if count > ONE_CLUSTER_TRIANGLES else ONE_CLUSTER_TRIANGLES
        )
        self.regions, parents = [root], [-1]
        for number, region in enumerate(self.regions):
            self.regions += region.children
            parents += [number] * len(region.children)

        self.clusters, self.levels = np.zeros(len(parents), CLUSTER), np.zeros(len(parents), LEVEL)
        self.clusters["parent"], self.clusters["level_count"] = parents, 1
        self.clusters["first_level"] = np.arange(len(parents))
        lo, hi = self.clusters["lo"], self.clusters["hi"]
        if count:
            lo[:], hi[:] = np.inf, -np.inf
        for number, region in reversed(list(enumerate(self.regions))):
            if region.children:
                self.levels[number] = 0, 0, np.inf
            elif count:
                at = columns.take(self.rows(region).ravel(), axis=1)
                self.levels[number] = 3 * region.start, at.shape[1], 0
                lo[number], hi[number] = at.min(axis=1), at.max(axis=1)
            if (parent := parents[number]) >= 0:
                lo[parent], hi[parent] = np.minimum(lo[parent], lo[number]), np.maximum(hi[parent], hi[number])

    def rows(self, region: Region) -> Ints:
        """The (T, 3) vertex rows of a region's exact triangles."""
        return self.triangles.take(self.order[region.start : region.stop], axis=0)

    def arrays(self) -> list[NDArray[Any]]:
        """Simplified indices, source triangles, clusters, levels and new vertices: what the cache holds."""
        return [np.zeros(0, np.uint32), self.order.astype(np.int32), self.clusters, self.levels, np.zeros(0, EXTRA)]


@dataclass(frozen=True, eq=False)
class _BuiltCluster:
    """A finished cluster's level and error, from which its parent is built."""

    level: Level
    finer: FinerSurface  # its children: a parent is measured against its grandchildren, which are 16 times as fine
    error: float


class _Simplification:
    """What a cluster's level is made from. It does not change, so any process can take any subtree."""

    def __init__(self, layout: _ExactTree, locked: Mask | None) -> None:
        self._layout = layout
        self.welded = WeldedMesh(layout.vertices, layout.triangles)

        # A point is free to move in a region if the first and the last leaf that use it are both within it.
        point = self.welded.layers[POINT]
        self._first, self._last = np.full(len(point), len(layout.order), np.int32), np.zeros(len(point), np.int32)
        for leaf in layout.regions[0].leaves():
            used = point[layout.rows(leaf)]
            self._first[used], self._last[used] = np.minimum(self._first[used], leaf.start), leaf.start
        if locked is not None:
            self._first[point[locked]] = -1

    def subtree(self, number: int) -> tuple[_BuiltCluster, list[tuple[Level, float]]]:
        """Build a cluster. Also return the level and error of it and each inner cluster below, children first."""
        made = []

        def build(region: Region) -> _BuiltCluster:
            if not region.children:
                return self._leaf(region)
            built = self.parent(region, [build(child) for child in region.children])
            made.append((built.level, built.error))
            return built

        return build(self._layout.regions[number]), made

    def is_locked(self, rows: Ints) -> Mask:
        """Which points must stay even in the root."""
        return self._first[rows] < 0

    def parent(self, region: Region, built: list[_BuiltCluster]) -> _BuiltCluster:
        """Build a cluster from its children."""
        welded = self.welded
        surfaces = [child.level.surface for child in built]
        joined = WeldedSurface(
            np.concatenate([s.rows for s in surfaces], axis=2), np.hstack([s.source for s in surfaces])
        )
        children = Level(joined, max(c.level.distance for c in built), max(c.level.attribute_error for c in built))
        starts = np.cumsum([0, *map(len, surfaces)])
        grandchildren = FinerSurface(
            np.concatenate([child.finer.corners for child in built], axis=2),
            np.concatenate([child.finer.rows for child in built], axis=1),
            max(child.finer.distance for child in built),
            np.concatenate([child.finer.hint + start for child, start in zip(built, starts, strict=False)]),
        )
        level, successors = parent_level(
            welded,
            children,
            grandchildren,
            lambda rows: (self._first[rows] < region.start) | (self._last[rows] >= region.stop),
        )
        error = max(self.error(level), *(child.error for child in built))
        corners = np.concatenate([child.level.corners(welded) for child in built], axis=2)
        return _BuiltCluster(level, FinerSurface(corners, joined.rows[POINT], children.distance, successors), error)

    def error(self, level: Level) -> float:
        """A simplified level's error in mesh units."""
        return max((max(level.distance, level.attribute_error) + self.welded.slack) * self.welded.unit, 1e-30)

    def _leaf(self, region: Region) -> _BuiltCluster:
        exact = self.welded.surface(self._layout.rows(region), self._layout.order[region.start : region.stop])
        corners = corners_of(self.welded.points, exact.rows[POINT])
        return _BuiltCluster(Level(exact), FinerSurface(corners, exact.rows[POINT], 0.0, np.arange(len(exact))), 0.0)


class _Builder:
    """The simplification of an `_ExactTree`, which fills in its levels from the leaves up."""

    def __init__(self, layout: _ExactTree, locked: Mask | None, progress: Callable[[float], object] | None) -> None:
        self._layout, self._progress = layout, progress
        self._steps_done, self._steps = 0, 1 + sum(bool(region.children) for region in layout.regions)
        self._numbers = {region: number for number, region in enumerate(layout.regions)}
        self._simplification = _Simplification(layout, locked)
        self._packer = LevelPacker(layout.vertices, layout.triangles, self._simplification.welded)
        self._indices: list[Ints] = [np.zeros(0, np.uint32)]
        self._sources: list[Ints] = [layout.order]
        self._index_count = layout.triangles.size

    def arrays(self) -> list[NDArray[Any]]:
        """Build all levels, and return the arrays that the cache holds."""
        clusters, levels = self._layout.clusters, self._layout.levels
        root, error = self._build_tree(), self._simplification.error
        most = MAX_LEVELS - (2 if len(clusters) > 1 else 1)
        chain = coarser_levels(self._simplification.welded, root.level, self._simplification.is_locked, most)
        rows: list[tuple[int, int, float]] = []
        for number, level in enumerate(chain):
            # A level is of no use if a coarser one is as good.
            if all(error(level) < error(coarser) for coarser in chain[number + 1 :]):
                above = rows[-1][2] if rows else root.error
                rows.append(self._emit(0, level, max(error(level), above * 1.001)))
        clusters["first_level"][1:] += len(rows)
        clusters["level_count"][0] += len(rows)
        return [
            np.concatenate(self._indices, dtype=np.uint32),
            np.concatenate(self._sources, dtype=np.int32),
            clusters,
            np.concatenate([levels[:1], np.array(rows, LEVEL), levels[1:]]),
            np.concatenate(self._packer.extras),
        ]

    def _build_tree(self) -> _BuiltCluster:
        """Build and emit the inner clusters, in the same order however many processes share the work."""
        root = self._layout.regions[0]
        tasks = [self._numbers[region] for region in _subtrees(root)]
        workers = min(worker_count(), len(tasks) // TASKS_PER_WORKER)

        def build(region: Region) -> _BuiltCluster:
            if _is_task(region):
                built, made = next(results)
                for inner, (level, error) in zip(_inner_regions(region), made, strict=True):
                    self._finish(inner, level, error)
            else:
                built = self._simplification.parent(region, [build(child) for child in region.children])
                self._finish(region, built.level, built.error)
            return built

        with closing(map_in_workers(self._simplification.subtree, tasks, workers if workers > 1 else 0)) as results:
            return build(root)

    def _finish(self, region: Region, level: Level, error: float) -> None:
        self._layout.levels[self._numbers[region]] = self._emit(self._numbers[region], level, error)
        self._steps_done += 1
        if self._progress:
            self._progress(self._steps_done / self._steps)

    def _emit(self, cluster: int, level: Level, error: float) -> tuple[int, int, float]:
        """Append a level's triangles, widen the boxes round its new vertices, and return its `LEVEL` row."""
        indices, source, new_positions = self._packer.pack(level, error)
        self._indices.append(indices.astype(np.uint32))
        self._sources.append(source.astype(np.int32))
        self._index_count += len(indices)
        clusters = self._layout.clusters
        while len(new_positions) and cluster >= 0:
            clusters["lo"][cluster] = np.minimum(clusters["lo"][cluster], new_positions.min(axis=0))
            clusters["hi"][cluster] = np.maximum(clusters["hi"][cluster], new_positions.max(axis=0))
            cluster = clusters["parent"][cluster]
        return self._index_count - len(indices), len(indices), error


def _is_task(region: Region) -> bool:
    return region.stop - region.start <= TASK_TRIANGLES or not region.children


def _subtrees(region: Region) -> list[Region]:
    return [region] if _is_task(region) else [each for child in region.children for each in _subtrees(child)]


def _inner_regions(region: Region) -> Iterator[Region]:
    """Yield the regions that have children, each after those below it."""
    if region.children:
        for child in region.children:
            yield from _inner_regions(child)
        yield region
