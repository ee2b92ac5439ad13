"""A mesh's vertex data, ready to be drawn."""

from dataclasses import dataclass, replace

import numpy as np

from frusta.scene.base.values import Array

#: The index that ends one strip and begins the next.
RESTART = 0xFFFFFFFF
TOPOLOGIES = ("triangles", "triangle-strip", "lines", "line-strip", "points")
_COLUMNS = ("positions", "normals", "uvs", "uvs1", "colors", "tangents", "joints", "weights", "intensities", "classes")


@dataclass(frozen=True, eq=False)
class MorphTarget:
    """A shape that a mesh can blend towards, as (V, 3) differences from the mesh's own vertices."""

    positions: Array
    normals: Array | None = None
    tangents: Array | None = None
    name: str = ""

    def take(self, rows: Array | slice) -> "MorphTarget":
        """The target for a selection of the vertices."""
        return MorphTarget(self.positions[rows], _take(self.normals, rows), _take(self.tangents, rows), self.name)


@dataclass(frozen=True, eq=False)
class Vertices:
    """Draw-ready float32 columns. Absent ones are None. There may be more rows than the mesh has, along creases."""

    positions: Array  # relative to the mesh's origin
    indices: Array | None = None  # flat uint32
    topology: str = "triangles"
    normals: Array | None = None
    uvs: Array | None = None
    uvs1: Array | None = None
    colors: Array | None = None
    tangents: Array | None = None
    joints: Array | None = None
    weights: Array | None = None
    morphs: tuple[MorphTarget, ...] = ()
    intensities: Array | None = None  # as the mesh has them
    classes: Array | None = None

    def take(self, rows: Array | slice) -> "Vertices":
        """A selection of the vertices, without indices."""
        columns = {name: _take(getattr(self, name), rows) for name in _COLUMNS}
        return replace(self, indices=None, morphs=tuple(target.take(rows) for target in self.morphs), **columns)  # type: ignore[arg-type]

    def triangles(self) -> Array:
        """(T, 3) vertex rows in drawing order, all wound alike; empty for points and lines."""
        return triangles_of(self.indices, len(self.positions), self.topology)


def triangles_of(indices: Array | None, vertex_count: int, topology: str) -> Array:
    """(T, 3) uint32 vertex rows of a triangle list or of strips."""
    if not topology.startswith("triangle"):
        return np.empty((0, 3), np.uint32)
    if indices is None:
        indices = np.arange(vertex_count, dtype=np.uint32)
    if topology == "triangles":
        return indices.reshape(-1, 3)
    cut = indices == RESTART
    first = np.flatnonzero(~(cut[:-2] | cut[1:-1] | cut[2:]))
    strip_start = np.maximum.accumulate(np.where(cut, np.arange(1, len(cut) + 1), 0))
    odd = (first - strip_start[first]) & 1
    return np.stack([indices[first], indices[first + 1 + odd], indices[first + 2 - odd]], axis=1)


def _take(column: Array | None, rows: Array | slice) -> Array | None:
    if column is None:
        return None
    return column[rows] if isinstance(rows, slice) or np.asarray(rows).dtype == bool else column.take(rows, axis=0)
