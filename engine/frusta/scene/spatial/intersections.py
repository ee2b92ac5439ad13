"""Exact tests of triangles against a ray, a moving sphere and a box.

Each takes (N, 3, 3) corners in the frame of its query: a ray starts at zero and runs along +Z, and a box is centred.
"""

import numpy as np

from frusta.scene.base.values import Array

_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])
_AXES = np.eye(3)
_SEAM = 1e-9  # a triangle counts as larger by this share, so that no ray slips between two objects that abut


def ray_frames(directions: Array) -> Array:
    """For (N, 3) unit vectors, the symmetric, orthogonal matrices that take them to +Z and back."""
    # A Householder reflection, by way of whichever of +Z and -Z is farther.
    signs = np.copysign(1, directions[:, 2:])
    normals = directions + signs * _AXES[2]
    frames: Array = normals[:, :, None] * (normals / normals[:, 2:])[:, None] - signs[:, None] * _AXES
    return frames


def ray_hits(corners: Array) -> tuple[Array, Array, Array]:
    """The triangles that the ray meets, the distances to them, and their normals as they are wound, of any length."""
    x, y, z = np.ascontiguousarray(corners.T)
    # Two triangles get the same number for the edge that they share, with opposite signs, so meshes are watertight.
    weights = x.take(_NEXT, axis=0) * y.take(_PREVIOUS, axis=0) - y.take(_NEXT, axis=0) * x.take(_PREVIOUS, axis=0)
    area = np.add.reduce(weights)
    weights /= area
    distances = np.add.reduce(weights * z)
    edge_on = np.abs(area) <= 1e-14 * np.add.reduce(x * x + y * y)
    (hits,) = ((np.minimum.reduce(weights) >= -_SEAM) & (distances >= 0) & ~edge_on).nonzero()
    a, b, c = corners.take(hits, axis=0).swapaxes(0, 1)
    return hits, distances.take(hits), _cross(b - a, c - a)


def sphere_hits(corners: Array, radius: float) -> tuple[Array, Array, Array]:
    """The triangles that the sphere meets, how far it travels, and the directions from the contacts to its centre.

    Where it overlaps from the start, the distance is minus the depth of that.
    """
    edges = corners.take(_NEXT, axis=1) - corners
    lengths = np.sqrt(_dot(edges, edges))
    along = edges / lengths[..., None]
    normal = _cross(along[:, :1], along[:, 1:2])
    normal /= np.sqrt(_dot(normal, normal))[..., None]
    # From each corner, each edge's line and the face's plane, the centre is at `start + distance * step`.
    start = -np.concatenate(
        [corners, corners - along * _dot(corners, along)[..., None], normal * _dot(corners[:, :1], normal)[..., None]],
        axis=1,
    )
    ahead = np.broadcast_to(_AXES[2], corners.shape)
    step = np.concatenate([ahead, ahead - along * along[..., 2:], normal * normal[..., 2:]], axis=1)
    speed, gap = _dot(step, step), np.sqrt(_dot(start, start)) - radius
    closest = -_dot(start, step) / speed
    miss = start + closest[..., None] * step
    distances = np.where(gap <= 0, 0, closest - np.sqrt((radius * radius - _dot(miss, miss)) / speed))
    offsets = start + distances[..., None] * step
    contacts = distances[..., None] * _AXES[2] - offsets

    valid, reached = (distances >= 0) & ((speed > 1e-20) | (gap <= 0)), _dot(contacts[:, 3:6] - corners, along)
    valid[:, 3:6] &= (reached >= 0) & (reached <= lengths)
    valid[:, 6] &= (_dot(_cross(along, contacts[:, 6:] - corners), normal) >= 0).all(axis=1)
    distances = np.where(valid, distances + np.minimum(gap, 0), np.inf)
    hits = np.flatnonzero(valid.any(axis=1))
    first = distances[hits].argmin(axis=1)
    directions = offsets[hits, first]
    directions[~directions.any(axis=1)] = -_AXES[2]  # the centre lies on the triangle
    return hits, distances[hits, first], directions


def touch_box(corners: Array, half: Array) -> Array:
    """Whether each triangle has a point in the box from `-half` to `half`, by the 13 axes that could separate them."""
    edges = corners.take(_NEXT, axis=1) - corners
    across = _cross(edges[:, :, None], _AXES).reshape(-1, 9, 3)
    axes = np.concatenate([np.broadcast_to(_AXES, corners.shape), _cross(edges[:, :1], edges[:, 1:2]), across], axis=1)
    spans, reach = (axes @ corners.mT).T, (np.abs(axes) @ half).T
    touching: Array = ((spans.min(axis=0) <= reach) & (spans.max(axis=0) >= -reach)).all(axis=0)
    return touching


def _dot(a: Array, b: Array) -> Array:
    products: Array = np.einsum("...i,...i->...", a, b)
    return products


def _cross(a: Array, b: Array) -> Array:
    """As np.cross, which takes five times as long for a few vectors."""
    products: Array = a.take(_NEXT, -1) * b.take(_PREVIOUS, -1) - a.take(_PREVIOUS, -1) * b.take(_NEXT, -1)
    return products
