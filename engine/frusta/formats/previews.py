"""Data outputs as (H, W, 4) sRGB, to look at rather than to measure. Pixels with nothing in them are transparent."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.scene.base.colors import srgb_from_linear

#: The lowest and the highest value of a colour scale. None stands for the array's own.
Limits = NDArray[Any] | None
# Near to far. Lightness falls all the way, so the order survives in grey.
_DEPTH_RAMP = np.array([[1, 0.95, 0.6], [0.98, 0.6, 0.2], [0.8, 0.25, 0.35], [0.4, 0.12, 0.5], [0.07, 0.06, 0.25]])


def linear_color(array: NDArray[Any]) -> NDArray[np.uint8]:
    """Linear RGB or RGBA, clipped."""
    alpha = array[..., 3] if array.shape[2] == 4 else np.ones(array.shape[:2])
    return _rgba(srgb_from_linear(np.clip(array[..., :3], 0, 1)), alpha)


def ids(array: NDArray[Any]) -> NDArray[np.uint8]:
    """A colour for each id but 0."""
    # Irrational steps keep neighbouring ids far apart in colour.
    return _rgba(0.15 + 0.85 * (array[..., None] * np.array([0.618034, 0.414214, 0.732051]) % 1), array != 0)


def indices(array: NDArray[Any]) -> NDArray[np.uint8]:
    """A colour for each index but -1."""
    return ids(array + 1)


def depth(array: NDArray[Any], limits: Limits = None) -> NDArray[np.uint8]:
    """Light for near and dark for far."""
    share = _stretch(array, _seen_limits(array) if limits is None else limits)
    rgb = np.stack([np.interp(share, np.linspace(0, 1, len(ramp)), ramp) for ramp in _DEPTH_RAMP.T], axis=-1)
    return _rgba(rgb, array != 0)


def direction(array: NDArray[Any]) -> NDArray[np.uint8]:
    """Unit vectors, as in a normal map."""
    return _rgba(array * 0.5 + 0.5, np.asarray(array.any(axis=-1)))


def position(array: NDArray[Any], limits: Limits = None) -> NDArray[np.uint8]:
    """X, Y and Z as red, green and blue, over the range that is seen."""
    return _rgba(_stretch(array, _seen_limits(array) if limits is None else limits), np.asarray(array.any(axis=-1)))


def flow(array: NDArray[Any], limits: Limits = None) -> NDArray[np.uint8]:
    """Hue for direction and saturation for speed, white at rest."""
    right, down = np.split(np.nan_to_num(array), 2, axis=-1)
    speed = np.hypot(right, down)
    hue = np.clip(0.5 + np.cos(np.arctan2(down, right) - np.arange(3) * 2 * np.pi / 3), 0, 1)
    fastest = float(speed.max() if limits is None else limits[1])
    return _rgba(1 + (hue - 1) * speed / max(fastest, 1e-6), np.ones(array.shape[:2]))


def _rgba(rgb: NDArray[Any], alpha: NDArray[Any]) -> NDArray[np.uint8]:
    rgba = np.dstack([rgb * (alpha > 0)[..., None], alpha])
    return np.asarray(np.rint(np.clip(rgba, 0, 1) * 255), np.uint8)


def _seen_limits(values: NDArray[Any]) -> Limits:
    seen = values[values != 0 if values.ndim == 2 else values.any(axis=-1)]
    # Percentiles, since a few pixels at the horizon would otherwise flatten the rest.
    return np.percentile(seen, [1, 99], axis=0) if len(seen) else None


def _speed_limits(flow: NDArray[Any]) -> Limits:
    return np.array([0, np.hypot(*np.nan_to_num(flow).T).max()])


def _stretch(values: NDArray[Any], limits: Limits) -> NDArray[Any]:
    if limits is None:
        return np.zeros(values.shape)
    low, high = limits
    return np.asarray((values - low) / np.where(high > low, high - low, 1))


#: For each preview that takes `limits`, the function that gives an array's own, or None if it shows nothing.
LIMITS_OF: dict[Callable[..., NDArray[np.uint8]], Callable[[NDArray[Any]], Limits]] = {
    depth: _seen_limits,
    position: _seen_limits,
    flow: _speed_limits,
}
