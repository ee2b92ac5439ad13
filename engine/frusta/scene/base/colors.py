"""Colours as users write them, turned into linear floats."""

from typing import Any

import numpy as np

from frusta.scene.base.pygame_values import is_pygame
from frusta.scene.base.values import FLOAT32_MAX, Array, Vec3, Vec4, as_floats, as_rows, numeric

_BYTE_HINT = "; for 0 to 255 use a '#rrggbb' string or a uint8 array"


def linear_from_srgb(encoded: Array) -> Array:
    """Decode sRGB values in 0..1."""
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def srgb_from_linear(linear: Array) -> Array:
    """Encode linear values of 0 and above."""
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


_LINEAR_FROM_BYTE = linear_from_srgb(np.arange(256) / 255)


def is_srgb(value: Any) -> bool:
    """Whether a value can only be one sRGB colour: a string or a pygame.Color."""
    return isinstance(value, str) or is_pygame(value, "Color")


def as_color(value: Any, name: str = "color", high: float = 1.0) -> Vec4:
    """Linear RGBA from three or four linear numbers, or sRGB: "#rrggbb", a CSS name, uint8s or a pygame.Color."""
    if is_srgb(value):
        value = _parse(value, name) if isinstance(value, str) else np.array(tuple(value), np.uint8)
    if isinstance(value, np.ndarray) and value.dtype == np.uint8 and value.shape in ((3,), (4,)):
        value = [*_LINEAR_FROM_BYTE[value[:3]], *value[3:] / 255]
    red, green, blue, alpha = (*as_floats(value, name, (3, 4)), 1.0)[:4]
    if min(red, green, blue, alpha) < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    if max(red, green, blue) > high or alpha > 1:
        raise ValueError(f"{name} must be linear values from 0 to 1, got {value}{_BYTE_HINT}")
    return red, green, blue, alpha


def as_rgb(value: Any, name: str = "color", high: float = FLOAT32_MAX) -> Vec3:
    """Like `as_color`, for colours that have no alpha."""
    return as_color(value, name, high)[:3]


def as_colors(value: Any, name: str, count: int, high: float = 65504.0) -> Array:
    """(count, 4) linear float32 from one colour or one for each row. The default limit is float16's."""
    if isinstance(value, (list, tuple)) and value and (is_srgb(value[0]) or is_srgb(value[-1])):
        value = [as_color(item, name) for item in value]
    if is_srgb(value):
        value = as_color(value, name)
    array = numeric(value, name)
    single = array.shape in ((3,), (4,))
    array = as_rows(array[None] if single else array, name, (3, 4), None if single else count)
    colors = np.ones((len(array), 4), np.float32)
    if array.dtype == np.uint8:
        colors[:, :3] = _LINEAR_FROM_BYTE.astype(np.float32)[array[:, :3]]
        colors[:, 3 : array.shape[1]] = array[:, 3:] / np.float32(255)
    elif array.size:
        if array.min() < 0:
            raise ValueError(f"{name} must not be negative")
        if array.max() > (high if array.dtype.kind == "f" else 1) or array[:, 3:].max(initial=0) > 1.001:
            raise ValueError(f"{name} must be linear values from 0 to 1, got {array.max()}{_BYTE_HINT}")
        colors[:, : array.shape[1]] = array
    return np.broadcast_to(colors, (count, 4)) if single else colors


def _parse(text: str, name: str) -> Array:
    from PIL import ImageColor

    if text.strip().lower() == "transparent":
        return np.zeros(4, np.uint8)
    try:
        return np.array(ImageColor.getrgb(text.strip()), np.uint8)
    except (ValueError, OverflowError):
        raise ValueError(f"{name} {text!r} is neither '#rrggbb' nor a CSS colour name") from None
