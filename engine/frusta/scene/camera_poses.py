"""Rigid poses for cameras, and the checks on what a camera is made from."""

import math
import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frusta.scene.base.transform_values import as_matrix
from frusta.scene.base.values import as_direction, check_finite, numeric

Array = NDArray[np.float64]

# Turns OpenGL's camera axes (y up, z back) into OpenCV's (y down, z forward), and back.
OPENCV_FLIP: Array = np.diag([1.0, -1.0, -1.0, 1.0])
# Rotations printed with three decimals must pass.
_RIGID_TOLERANCE = 3e-3
_CORNERS = np.array([[(corner >> axis) & 1 for axis in range(3)] for corner in range(8)], bool)


class Bounded(Protocol):
    """A scene, node, model or mesh."""

    @property
    def bounds(self) -> Array | Callable[[], Array]:
        """Its (2, 3) box, or the method that returns it."""


#: What a camera can be fitted to.
Subject = Bounded | ArrayLike


def finite(value: ArrayLike, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """A float64 copy of `value`, checked."""
    array = np.array(numeric(value, name), np.float64)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {array.shape}")
    check_finite(array, name)
    return array


def triples(value: ArrayLike, name: str) -> Array:
    """A (..., 3) array. NaN may stand for a missing point."""
    array = np.asarray(numeric(value, name), np.float64)
    if array.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape (..., 3), got {array.shape}")
    return array


def direction(value: ArrayLike, name: str) -> Array:
    """A unit vector."""
    vector = as_direction(value, name)
    return np.asarray(np.array(vector) / math.hypot(*vector))


def image_size(size: Any) -> tuple[int, int]:
    """(width, height) in whole pixels."""
    try:
        width, height = (operator.index(side) for side in size)
    except (TypeError, ValueError):
        raise TypeError(f"size must be two integers (width, height), got {size!r}") from None
    if width < 1 or height < 1:
        raise ValueError(f"size must be at least 1×1, got {width}×{height}")
    return width, height


def affine(value: ArrayLike, name: str) -> Array:
    """Like `as_matrix`, also from the top three rows alone."""
    rows = numeric(value, name)
    return as_matrix(np.vstack([rows, [0, 0, 0, 1]]) if rows.shape == (3, 4) else value, name)


def rigid(value: ArrayLike, name: str) -> Array:
    """A read-only rotation and translation. Rounding in it is kept, so that we project as the caller would."""
    matrix = affine(value, name)
    axes = matrix[:3, :3]
    if abs(axes).max() > 2 or abs(axes.T @ axes - np.eye(3)).max() > _RIGID_TOLERANCE:
        raise ValueError(f"{name} must be a rotation and a translation, but it scales or shears")
    if np.linalg.det(axes) < 0:
        raise ValueError(f"{name} mirrors; between OpenCV's and OpenGL's axes, flip both y and z")
    matrix.flags.writeable = False
    return matrix


def unscaled(value: ArrayLike, name: str) -> Array:
    """An affine matrix with its axes brought to unit length."""
    matrix = affine(value, name)
    lengths = np.hypot.reduce(matrix[:3, :3], axis=0)
    if not lengths.all():
        raise ValueError(f"{name} has an axis of no length")
    if abs(lengths - 1).max() > 1e-6:
        matrix[:3, :3] /= lengths
    return matrix


def inverse(pose: Array) -> Array:
    """The inverse of an affine matrix."""
    result = np.eye(4)
    result[:3, :3] = np.linalg.inv(pose[:3, :3])
    result[:3, 3] = -result[:3, :3] @ pose[:3, 3]
    return result


def facing(eye: Array, back: Array, up: Array) -> Array:
    """The pose at `eye` whose +Z is the unit vector `back`, upright with respect to the unit vector `up`."""
    right = _cross(up, back)
    if math.hypot(*right) < 1e-9:
        # Looking along `up`, any roll is as good; keep +X to the right, as on a map.
        right = np.eye(3)[1 if abs(back[0]) > 0.9 else 0]
    right = right - back * (right @ back)
    right /= math.hypot(*right)
    pose = np.eye(4)
    pose.T[:, :3] = right, _cross(back, right), back, eye
    return pose


def _cross(a: Array, b: Array) -> Array:
    """As np.cross, which takes ten times as long for one pair."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def corners(bounds: Array) -> Array:
    """The eight corners of (2, 3) bounds."""
    return np.asarray(np.where(_CORNERS, bounds[1], bounds[0]))


def bounds_of(subject: Subject) -> Array:
    """The bounds of a scene, node, model, mesh or (2, 3) array. Nothing, or a point, counts as a unit cube."""
    found: Any = getattr(subject, "bounds", subject)
    found = found() if callable(found) else found
    if found is None and subject is not None:
        found = np.zeros((2, 3))
    bounds = finite(found, "bounds", (2, 3))
    if (bounds[1] < bounds[0]).any():
        raise ValueError(f"bounds must be (lowest corner, highest corner), got {bounds.tolist()}")
    return bounds if (bounds[1] > bounds[0]).any() else bounds + np.array([[-0.5], [0.5]])
