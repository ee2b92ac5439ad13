"""Turning levels into index lists, and the corners that match no vertex of the mesh into new vertices."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from frusta.lod.levels import Level
from frusta.lod.seams import shared_vertices
from frusta.lod.surface import PAINT, POINT, SHADE, WeldedMesh
from frusta.lod.vectors import Floats, Ints, Mask, area_normals, corners_of, dot, gather, renumber, stable_order, unit
from frusta.scene.assets.connectivity import first_equal
from frusta.scene.assets.vertices import Vertices
from frusta.scene.spatial.morton import morton_codes

#: A new vertex: the rows that its attributes come from (see `WeldedSurface`), and its own position and normal.
EXTRA = np.dtype([("point", "<u4"), ("paint", "<u4"), ("shade", "<u4"), ("position", "<f4", 3), ("normal", "<f4", 3)])
SAME_COSINE = 0.999


class LevelPacker:
    """A converter of one mesh's levels into index lists. `extras` collects the new vertices that they need."""

    def __init__(self, vertices: Vertices, triangles: Ints, welded: WeldedMesh) -> None:
        self._vertices, self._triangles, self._welded = vertices, triangles, welded
        self._vertex_count = len(vertices.positions)
        self.extras = [np.zeros(0, EXTRA)]

    def pack(self, level: Level, error: float) -> tuple[Ints, Ints, Floats]:
        """A level's flat indices, its source triangles and the (N, 3) positions of its new vertices.

        `error` is the level's, in mesh units.
        """
        rows, welded = level.surface.rows, self._welded
        point, paint, shade = rows[[POINT, PAINT, SHADE] if len(rows) > 1 else [POINT] * 3]
        at = corners_of(welded.points, point)
        corners = level.corners(welded)
        moved = (corners != at).any(axis=1)
        vertex, new = point, moved
        normals = (
            np.zeros((3, point.size), np.float32) if welded.normals is None else gather(welded.normals, shade.ravel())
        )
        if len(rows) > 1 and len(level.surface):
            faces, reshaded = self._new_flat_normals(corners, shade, level.surface.source)
            face = np.tile(np.where(reshaded, np.arange(len(reshaded)), -1), (3, 1))
            vertex = first_equal(key.ravel() for key in (point, paint, shade, face)).reshape(3, -1)
            given, normals = normals, np.where(face.ravel() >= 0, np.tile(faces, 3), normals)
            vertex, normals = shared_vertices(welded, corners, vertex, point, paint, normals, error / welded.unit)
            paint, shade = paint.take(vertex), shade.take(vertex)
            new = moved | (normals != gather(given, vertex.ravel())).any(axis=0).reshape(3, -1)
            new |= (welded.layers[POINT, shade] != point) | (welded.layers[PAINT, shade] != paint)

        indices = shade.astype(np.intp)
        corner, triangle = np.nonzero(new)
        numbers = renumber(vertex[new])[1]
        indices[new] = self._vertex_count + numbers
        firsts = np.zeros(numbers.max(initial=-1) + 1, np.intp)
        np.maximum.at(firsts, numbers, np.arange(len(numbers)))
        corner, triangle = corner[firsts], triangle[firsts]
        extra = np.zeros(len(firsts), EXTRA)
        extra["point"], extra["paint"], extra["shade"] = (layer[corner, triangle] for layer in (point, paint, shade))
        extra["position"] = np.where(
            moved[corner, triangle, None],
            corners[corner, :, triangle].astype(np.float64) * welded.unit + welded.centre,
            self._vertices.positions[extra["point"]],
        )
        extra["normal"] = normals.reshape(3, 3, -1)[:, corner, triangle].T
        self.extras.append(extra)
        self._vertex_count += len(extra)

        # Fans around points taken along a space-filling curve reuse a vertex while it is still in the GPU's cache.
        codes = morton_codes(at.swapaxes(0, 1).reshape(3, -1)).reshape(3, -1) if len(level.surface) else point
        order = stable_order(codes.min(axis=0))
        return indices.T[order].ravel(), level.surface.source[order], extra["position"]

    def _new_flat_normals(self, corners: Floats, shade: Ints, source: Ints) -> tuple[Floats, Mask]:
        """Face normals, and which triangles need theirs because they were shaded flat and have since tilted."""
        faces, normals = unit(area_normals(corners)), self._welded.normals
        if normals is None:
            return faces, np.zeros(len(source), bool)
        before = unit(area_normals(corners_of(self._welded.points, self._triangles[source].T)))
        carried = corners_of(normals, shade)
        was_flat = dot(carried, before).min(axis=0) > SAME_COSINE
        tilt = dot(carried[0], faces)
        return faces, was_flat & (tilt < SAME_COSINE) & (dot(faces, faces) > 0.5)


def with_extras(vertices: Vertices, extras: NDArray[np.void]) -> Vertices:
    """The mesh's vertices, followed by the new ones."""
    if not len(extras):
        return vertices
    count = len(vertices.positions)
    joined = vertices.take(np.concatenate([np.arange(count), extras["point"]]))
    joined.positions[count:] = extras["position"]
    if joined.normals is not None:
        joined.normals[count:] = extras["normal"]
    for name, layer in (("uvs", "paint"), ("uvs1", "paint"), ("colors", "paint"), ("tangents", "shade")):
        if (column := getattr(joined, name)) is not None:
            column[count:] = column[extras[layer]]
    return replace(joined, indices=vertices.indices)
