"""What section planes leave of triangles and of a box."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from frusta.scene.base.values import Array

#: A point that is nearer to a plane than this share of its coordinates lies in it.
IN_PLANE = 2e-6


class Planes(NamedTuple):
    """Section planes. A point's *height* is how far it lies on the side that is cut away."""

    points: Array  # (P, 3)
    normals: Array  # (P, 3), of unit length
    capped: tuple[bool, ...]

    def heights(self, points: Array) -> Array:
        """(..., P) heights of (..., 3) points."""
        heights: Array = np.einsum("...pi,pi->...p", points[..., None, :] - self.points, self.normals)
        return heights


def crossing(kept: Array, cut: Array, kept_height: Array, cut_height: Array) -> Array:
    """Where (N, K) edges meet a plane. Two triangles get the very same point for the edge that they share."""
    points: Array = kept + (cut - kept) * np.minimum(kept_height / (kept_height - cut_height), 1)[:, None]
    return points


def clip_triangles(corners: Array, heights: Array, tolerances: Array) -> tuple[Array, Array]:
    """Cut (N, 3, 3) triangles, given (N, 3, P) heights. Return the rows that the pieces are of, and their corners.

    Corners within a triangle's tolerance of a plane are cut away. The pieces keep their winding.
    """
    rows, vertices = np.arange(len(corners)), np.concatenate([corners, heights], axis=2)
    for column in range(3, vertices.shape[2]):
        kept = vertices[..., column] < -tolerances[rows, None]
        count = kept.sum(axis=1)
        pieces = [(rows[count == 3], vertices[count == 3])]
        for left in (1, 2):
            if len(which := np.flatnonzero(count == left)):
                # `a` is the corner that is alone on its side.
                first = (kept[which] == (left == 1)).argmax(axis=1)
                a, b, c = (vertices[which, (first + step) % 3] for step in range(3))
                edges = ((a, b), (a, c)) if left == 1 else ((b, a), (c, a))
                ab, ac = (crossing(start, end, start[:, column], end[:, column]) for start, end in edges)
                shapes = [(a, ab, ac)] if left == 1 else [(ab, b, c), (ab, c, ac)]
                pieces += [(rows[which], np.stack(shape, axis=1)) for shape in shapes]
        rows, vertices = map(np.concatenate, zip(*pieces, strict=True))
    return rows, vertices[..., :3]


def clip_box(box: Array, planes: Planes) -> Array | None:
    """The (2, 3) box round what is left of a box, or None if nothing is."""
    centre, half = box.mean(axis=0), (box[1] - box[0]) / 2
    normals = np.concatenate([np.eye(3), -np.eye(3), planes.normals])
    offsets = np.concatenate([half, half, -planes.heights(centre)])
    # Each corner of what is left is where three of the planes and sides meet.
    triples = np.array(list(combinations(range(len(normals)), 3)))
    triples = triples[np.abs(np.linalg.det(normals[triples])) > 1e-9]
    corners = np.linalg.solve(normals[triples], offsets[triples, None])[..., 0]
    corners = corners[(corners @ normals.T <= offsets + 1e-9 * half.max()).all(axis=1)]
    return np.clip(centre + np.array([corners.min(axis=0), corners.max(axis=0)]), *box) if len(corners) else None
