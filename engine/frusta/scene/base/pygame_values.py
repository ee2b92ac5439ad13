"""pygame's colours and surfaces as arrays. A program that has one has imported pygame, so this module never does."""

import sys
from typing import Any

import numpy as np

from frusta.scene.base.values import Array


def is_pygame(value: Any, kind: str) -> bool:
    """Whether a value is a "Color" or a "Surface" of pygame's."""
    return isinstance(value, getattr(sys.modules.get("pygame"), kind, ()))


def surface_pixels(surface: Any) -> Array:
    """The (H, W, 4) uint8 pixels of a surface of any depth, with its colour key and its overall alpha applied."""
    width, height = surface.get_size()
    if not width * height:
        return np.empty((height, width, 4), np.uint8)
    arrays = sys.modules["pygame"].surfarray
    opacity = np.minimum(arrays.array_alpha(surface), arrays.array_colorkey(surface))
    pixels = np.dstack([arrays.array3d(surface), opacity]).swapaxes(0, 1)
    if (alpha := surface.get_alpha()) not in (None, 255):
        pixels[..., 3] = (pixels[..., 3].astype(np.uint16) * alpha + 127) // 255
    return pixels
