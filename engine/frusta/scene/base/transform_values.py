"""Checks and conversions for the rotations and matrices that users pass in."""

import math
from typing import Any

import numpy as np

from frusta.scene.base.transforms import decompose
from frusta.scene.base.values import Array, Vec4, as_floats, as_rows, check_finite, numeric


def as_quaternion(value: Any, name: str = "rotation") -> Vec4:
    """A unit quaternion (x, y, z, w), from any non-zero one or from a pyrr rotation matrix."""
    if _is_pyrr_matrix(value):
        position, value, scale, shear = decompose(as_matrix(value, name))
        if position.any() or not np.allclose(scale, 1, atol=1e-4) or not np.allclose(shear, 0, atol=1e-4):
            raise ValueError(f"{name} is a matrix that does more than rotate; set `matrix` instead")
    x, y, z, w = as_floats(value, f"{name} (a quaternion x, y, z, w)", (4,))
    length = math.hypot(x, y, z, w)
    if length < 1e-15:
        raise ValueError(f"{name} must not be a zero quaternion; no rotation is (0, 0, 0, 1)")
    return x / length, y / length, z / length, w / length


def _is_pyrr_matrix(value: Any) -> bool:
    # By name, so that pyrr is only imported by programs that use it.
    return isinstance(value, np.ndarray) and any(
        kind.__name__ in ("Matrix44", "Matrix33") and kind.__module__.startswith("pyrr") for kind in type(value).__mro__
    )


def as_matrix(value: Any, name: str = "matrix") -> Array:
    """An affine 4x4 float64 matrix for column vectors. pyrr's matrices, made for row vectors, are transposed."""
    matrix = np.array(numeric(value, name), np.float64)
    if _is_pyrr_matrix(value):
        rows, matrix = matrix, np.eye(4)
        matrix[: len(rows), : len(rows)] = rows.T
    if matrix.shape != (4, 4):
        raise ValueError(f"{name} must be 4x4, got shape {matrix.shape}")
    check_finite(matrix, name)
    if np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-6:
        if matrix[3, :3].any() and not matrix[:3, 3].any():
            raise ValueError(
                f"{name} has its translation in the last row; frusta multiplies column vectors, "
                "so pass its transpose (or a pyrr.Matrix44)"
            )
        raise ValueError(f"{name} must be affine: its last row must be (0, 0, 0, 1), got {matrix[3].tolist()}")
    matrix[3] = 0, 0, 0, 1
    return matrix


def as_quaternions(value: Any, name: str, count: int | None = None, dtype: Any = np.float64) -> Array:
    """(N, 4) unit quaternions."""
    array = np.asarray(as_rows(value, name, (4,), count), np.float64)
    lengths = np.sqrt(np.einsum("ij,ij->i", array, array))
    if len(array) and lengths.min() < 1e-15:
        raise ValueError(f"{name}[{lengths.argmin()}] is a zero quaternion; no rotation is (0, 0, 0, 1)")
    result: Array = np.divide(array, lengths[:, None], out=np.empty(array.shape, dtype), casting="same_kind")
    return result
