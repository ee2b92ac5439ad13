"""Batched transform arithmetic. Matrices multiply column vectors; quaternions are xyzw."""

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base.values import Array


def rotation_matrices(quaternions: ArrayLike) -> Array:
    """(..., 3, 3) matrices of (..., 4) unit quaternions."""
    q = np.asarray(quaternions, np.float64)
    x, y, z, w = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * x, y * y, z * z, x * y, x * z, y * z, w * x, w * y, w * z
    entries = [0.5 - yy - zz, xy - wz, xz + wy, xy + wz, 0.5 - xx - zz, yz - wx, xz - wy, yz + wx, 0.5 - xx - yy]
    return 2 * np.stack(entries, axis=-1).reshape(*q.shape[:-1], 3, 3)


def quaternions_of(rotations: Array) -> Array:
    """(..., 4) unit quaternions, w >= 0, of (..., 3, 3) rotation matrices."""
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(rotations, (-2, -1), (0, 1))
    # Each row is the quaternion times four of one of its components; the longest is the accurate one.
    candidates = np.array(
        [
            [1 + a - e - i, b + d, c + g, h - f],
            [b + d, 1 - a + e - i, f + h, c - g],
            [c + g, f + h, 1 - a - e + i, d - b],
            [h - f, c - g, d - b, 1 + a + e + i],
        ]
    )
    candidates = np.moveaxis(candidates, (0, 1), (-2, -1))
    best = np.diagonal(candidates, axis1=-2, axis2=-1).argmax(axis=-1)
    q = np.take_along_axis(candidates, best[..., None, None], axis=-2)[..., 0, :]
    result: Array = q / np.linalg.norm(q, axis=-1, keepdims=True) * np.where(q[..., 3:] < 0, -1, 1)
    return result


def compose(position: ArrayLike, rotation: ArrayLike, scale: ArrayLike, shear: ArrayLike | None = None) -> Array:
    """(..., 4, 4) float64 matrices T * R * [[sx, xy, xz], [0, sy, yz], [0, 0, sz]], with shear = (xy, xz, yz)."""
    position, scale = np.asarray(position, np.float64), np.asarray(scale, np.float64)
    turn = rotation_matrices(rotation)
    matrices = np.zeros((*np.broadcast_shapes(position.shape[:-1], turn.shape[:-2], scale.shape[:-1]), 4, 4))
    matrices[..., :3, :3] = turn * scale[..., None, :]
    if shear is not None and (skew := np.asarray(shear, np.float64)).any():
        matrices[..., :3, 1] += turn[..., 0] * skew[..., 0:1]
        matrices[..., :3, 2] += turn[..., 0] * skew[..., 1:2] + turn[..., 1] * skew[..., 2:3]
    matrices[..., :3, 3] = position
    matrices[..., 3, 3] = 1
    return matrices


def decompose(matrices: ArrayLike) -> tuple[Array, Array, Array, Array]:
    """The (position, rotation, scale, shear) that `compose` turns back into any affine (..., 4, 4) matrices.

    A mirror comes out as one negative scale, on the axis that leaves the smallest rotation.
    """
    matrices = np.asarray(matrices, np.float64)
    turn, upper = np.linalg.qr(matrices[..., :3, :3])
    signs = np.where(np.diagonal(upper, axis1=-2, axis2=-1) < 0, -1.0, 1.0)
    mirrored = np.linalg.det(turn) * signs.prod(axis=-1) < 0
    axis = (np.diagonal(turn, axis1=-2, axis2=-1) * signs).argmin(axis=-1)
    signs = np.where(mirrored[..., None] & (np.arange(3) == axis[..., None]), -signs, signs)
    turn, upper = turn * signs[..., None, :], upper * signs[..., :, None]
    scale = np.diagonal(upper, axis1=-2, axis2=-1).copy()
    shear = upper[..., (0, 0, 1), (1, 2, 2)]
    shear[np.abs(shear) <= 1e-12 * np.abs(scale[..., (1, 2, 2)])] = 0
    return matrices[..., :3, 3].copy(), quaternions_of(turn), scale, shear


def transform_points(matrices: Array, points: Array) -> Array:
    """Apply (..., 3 or 4, 4) matrices to (..., 3) points, row by row."""
    result: Array = np.einsum("...ij,...j->...i", matrices[..., :3, :3], points) + matrices[..., :3, 3]
    return result


def transform_boxes(matrices: Array, boxes: Array) -> Array:
    """The (..., 2, 3) axis-aligned boxes round (..., 2, 3) boxes moved by matrices."""
    centre = transform_points(matrices, boxes.mean(axis=-2))
    half = np.einsum("...ij,...j->...i", np.abs(matrices[..., :3, :3]), (boxes[..., 1, :] - boxes[..., 0, :]) / 2)
    return np.stack([centre - half, centre + half], axis=-2)


def box_of(points: Array) -> Array:
    """The (2, 3) float64 box round at least one (N, 3) point. NaN shows in the result."""
    # NumPy reduces narrow rows one at a time; folding 512 points into a row is twenty times faster.
    whole = len(points) // 512 * 512
    if whole and points.flags.c_contiguous:
        wide = points[:whole].reshape(-1, 512 * 3)
        points = np.concatenate([wide.min(axis=0).reshape(-1, 3), wide.max(axis=0).reshape(-1, 3), points[whole:]])
    columns = np.ascontiguousarray(points.T)
    return np.array([columns.min(axis=1), columns.max(axis=1)], np.float64)


def depths_of(parents: Array) -> Array:
    """The depth of each node of a forest whose roots have parent -1, in log(depth) array steps."""
    above = np.array(parents, np.int64)
    depths = (above >= 0).astype(np.int64)
    for _ in range(len(above).bit_length() + 1):
        rows = np.flatnonzero(above >= 0)
        if not len(rows):
            return depths
        depths[rows] += depths[above[rows]]
        above[rows] = above[above[rows]]
    raise ValueError(f"the parents form a cycle through node {above[above >= 0][0]}")


def accumulate(matrices: Array, parents: Array) -> Array:
    """Root-from-node matrices of a forest of parent-from-node ones, in log(depth) array steps."""
    matrices, above = np.array(matrices), np.array(parents, np.int64)
    while len(rows := np.flatnonzero(above >= 0)):
        matrices[rows] = matrices[above[rows]] @ matrices[rows]
        above[rows] = above[above[rows]]
    return matrices
