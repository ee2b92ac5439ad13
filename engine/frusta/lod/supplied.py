"""A tree made from the levels that a user gave a mesh."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from frusta.lod.nearest import TriangleSearch
from frusta.lod.tree import CLUSTER, LEVEL, LodTree
from frusta.lod.vectors import TINY, Floats, Ints, area_normals, corners_of, nearest_weights, unit
from frusta.scene.assets.vertices import Vertices

if TYPE_CHECKING:
    from frusta.scene.assets.mesh import Mesh

MAX_SUPPLIED = 6
COLUMNS = ("positions", "normals", "uvs", "uvs1", "colors", "tangents", "joints", "weights")


def supplied_lod_tree(mesh: "Mesh") -> LodTree:
    """Make a tree of one cluster from `mesh.levels`, taking their errors on trust.

    An attribute that the mesh has and a level lacks comes from the mesh's nearest vertex. Of more than six
    levels, an evenly spread choice is kept.
    """
    exact = mesh.vertices()
    triangles = exact.triangles()
    supplied = sorted(mesh.levels, key=lambda level: level[1]) if len(triangles) else []
    if len(supplied) > MAX_SUPPLIED:
        supplied = [supplied[i] for i in np.linspace(0, len(supplied) - 1, MAX_SUPPLIED).round().astype(int)]
    finder = _Finder(exact) if supplied else None

    parts, indices = [exact], [triangles.ravel()]
    rows: list[Ints] = [np.arange(len(exact.positions))]
    sources: list[Ints] = [np.arange(len(triangles))]
    levels = [(0, triangles.size, 0.0)]
    for level, error in supplied:
        assert finder is not None
        part = _like(level.vertices(), exact, level.origin - mesh.origin)
        own = part.triangles()
        levels.append(
            (sum(map(len, indices)), own.size, max(error, float(np.nextafter(np.float32(levels[-1][2]), 1e38)), TINY))
        )
        indices.append(own.ravel() + sum(map(len, rows)))
        sources.append(finder.triangles(part.positions[own].mean(axis=1)))
        rows.append(finder.vertices(part.positions))
        parts.append(part)

    joined = exact.take(np.concatenate(rows))
    start = len(exact.positions)
    for part in parts[1:]:
        _overwrite(joined, part, slice(start, start + len(part.positions)))
        start += len(part.positions)
    at = joined.positions if start else np.zeros((1, 3))
    clusters = np.array([(at.min(axis=0), at.max(axis=0), -1, 0, len(levels))], CLUSTER)
    return LodTree(
        joined,
        np.concatenate(indices).astype(np.uint32),
        np.concatenate(sources).astype(np.int32),
        clusters,
        np.array(levels, LEVEL),
    )


class _Finder:
    """A search for the exact mesh's nearest triangle or vertex to (N, 3) positions."""

    def __init__(self, exact: Vertices) -> None:
        self._centre = exact.positions.mean(axis=0, dtype=np.float64)
        self._size = float(np.ptp(exact.positions, axis=0).max()) + TINY
        self._rows = exact.triangles()
        self._search = TriangleSearch(corners_of(self._scaled(exact.positions), self._rows.T))

    def _scaled(self, positions: Floats) -> Floats:
        return np.ascontiguousarray(((positions - self._centre) / self._size).T, np.float32)

    def triangles(self, positions: Floats) -> Ints:
        return self._search.nearest(self._scaled(positions))[1]

    def vertices(self, positions: Floats) -> Ints:
        found = self.triangles(positions)
        corner = nearest_weights(self._scaled(positions), self._search.corners.take(found, axis=2)).argmax(axis=0)
        rows: Ints = self._rows[found, corner]
        return rows


def _like(level: Vertices, exact: Vertices, offset: Floats) -> Vertices:
    """A level in the mesh's coordinates, with face normals written out if it is flat and the mesh is not."""
    if level.normals is None and exact.normals is not None:
        normals = unit(area_normals(corners_of(level.positions.T.astype(np.float64), level.triangles().T)))
        level = replace(level.take(level.triangles().ravel()), normals=normals.T.repeat(3, axis=0))
    return replace(level, positions=level.positions + offset)


def _overwrite(joined: Vertices, part: Vertices, rows: slice) -> None:
    """Put in the columns that a level has of its own."""
    pairs = [(getattr(joined, name), getattr(part, name)) for name in COLUMNS]
    if len(joined.morphs) == len(part.morphs):
        for ours, theirs in zip(joined.morphs, part.morphs, strict=True):
            pairs += [(getattr(ours, name), getattr(theirs, name)) for name in ("positions", "normals", "tangents")]
    for column, values in pairs:
        if column is not None and values is not None and column.shape[1] == values.shape[1]:
            column[rows] = values
