"""Quaternions from angles and directions, and back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base.values import Array, Vec3, check_finite, numeric


def euler(x: ArrayLike = 0.0, y: ArrayLike = 0.0, z: ArrayLike = 0.0, *, order: str = "yxz") -> Array:
    """The quaternion of turns about X, Y and Z, in degrees. Arrays of angles give (..., 4) quaternions.

    The turns are made in `order`, each about the object's own axis as those before it have left that. The default is
    yaw, then pitch, then roll. URDF's roll, pitch and yaw are "zyx".
    """
    if not isinstance(order, str) or sorted(order) != ["x", "y", "z"]:
        raise ValueError(f"order must be the letters x, y and z, each once, not {order!r}")
    angles = {"x": _half_radians(x, "x"), "y": _half_radians(y, "y"), "z": _half_radians(z, "z")}
    _common_shape("x, y and z", *(half.shape for half in angles.values()))
    first, second, third = (
        [*(np.sin(angles[name]) if axis == name else 0.0 for axis in "xyz"), np.cos(angles[name])] for name in order
    )
    return np.stack(product(product(first, second), third), axis=-1)


def axis_angle(axis: ArrayLike, degrees: ArrayLike) -> Array:
    """The quaternion of a turn about an axis, counter-clockwise as seen from its tip.

    (..., 3) axes or an array of angles give (..., 4) quaternions.
    """
    axes, half = np.asarray(numeric(axis, "axis"), np.float64), _half_radians(degrees, "degrees")
    if axes.shape[-1:] != (3,):
        raise ValueError(f"axis must have shape (3,) or (..., 3), got {axes.shape}")
    check_finite(axes, "axis")
    lengths = np.hypot.reduce(axes, axis=-1, keepdims=True)
    if not lengths.all():
        raise ValueError("axis must not be zero")
    result = np.empty((*_common_shape("the axes and degrees", axes.shape[:-1], half.shape), 4))
    result[..., :3], result[..., 3] = axes / lengths * np.sin(half)[..., None], np.cos(half)
    return result


def euler_angles(quaternion: Array) -> Array:
    """The angles that `euler` turns into a unit quaternion. Pitch is within 90 degrees; at 90, roll is 0."""
    x, y, z, w = quaternion.tolist()
    # The sum and the difference of yaw and roll each come from a pair of numbers that vanishes at only one pole.
    below, above = math.hypot(w - x, y + z), math.hypot(w + x, y - z)
    plus, minus = math.atan2(y + z, w - x), math.atan2(y - z, w + x)
    plus, minus = minus if below < 1e-9 else plus, plus if above < 1e-9 else minus
    angles = 2 * math.atan2(above, below) - math.pi / 2, plus + minus, plus - minus
    return np.array([math.remainder(math.degrees(angle), 360) for angle in angles])


def product(a: Any, b: Any) -> tuple[Any, ...]:
    """The x, y, z and w of the rotation `b` followed by `a`, from theirs: numbers or arrays."""
    (ax, ay, az, aw), (bx, by, bz, bw) = a, b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def upright_axes(back: Array, up: Array) -> Array:
    """The (3, 3) rotation whose +Z is along `back`, and whose +Y is as near to `up` as that allows."""
    z, y = _unit(back.tolist()), _unit(up.tolist())
    x = _cross(y, z)
    if math.hypot(*x) < 1e-9:  # along `up` any roll is as good; keep +X to the right, as a camera does
        x = (0.0, 1.0, 0.0) if abs(z[0]) > 0.9 else (1.0, 0.0, 0.0)
    y = _unit(_cross(z, x))
    return np.array([_cross(y, z), y, z]).T


def _unit(vector: Sequence[float]) -> Vec3:
    (x, y, z), length = vector, math.hypot(*vector)
    return (x / length, y / length, z / length) if length else (0.0, 0.0, 1.0)


def _cross(a: Vec3, b: Vec3) -> Vec3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _half_radians(degrees: ArrayLike, name: str) -> Array:
    array = np.asarray(numeric(degrees, name), np.float64)
    check_finite(array, name)
    return array * (math.pi / 360)


def _common_shape(names: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"{names} must be equally many, or one for all; got {shapes}") from None
