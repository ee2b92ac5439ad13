"""Finding the edges of a surface: its creases and borders, or all of them."""

import math

import numpy as np

from frusta.scene.base.values import Array

# Vertices within this share of the mesh's size count as one, as the two sides of a seam may differ by rounding.
_WELD = 2.0**-20


def edges_of(positions: Array, triangles: Array, crease_angle: float) -> Array:
    """Return (E, 2) vertex rows: each edge once, unless just two faces meet there at less than an angle in degrees."""
    points = positions.astype(np.float64) - positions.min(axis=0)
    points /= max(points.max(), 1e-300)
    _, welded = np.unique(np.rint(points / _WELD).astype(np.int64) @ (1 << 42, 1 << 21, 1), return_inverse=True)
    corners = welded[triangles]
    triangles = triangles[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
    pairs = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    starts, ends = welded[pairs].T
    keys = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    _, first, faces = np.unique(keys[order], return_index=True, return_counts=True)

    kept = (faces != 2) | (crease_angle == 0)
    one, other = order[first[~kept]], order[first[~kept] + 1]
    a, b, c = points[triangles.T]
    normals = np.cross(b - a, c - a)
    lengths = np.linalg.norm(normals, axis=1)
    # Faces that are wound alike run along their shared edge in opposite directions.
    cosines = np.einsum("ij,ij->i", normals[one // 3], normals[other // 3]) * np.where(
        starts[one] == ends[other], 1, -1
    )
    kept[~kept] = cosines < (math.cos(math.radians(crease_angle)) + 1e-9) * lengths[one // 3] * lengths[other // 3]
    found: Array = pairs[order[first[kept]]]
    return found
