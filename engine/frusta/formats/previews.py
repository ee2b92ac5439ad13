"""Pictures of data outputs, to look at rather than to measure."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.scene.base.colors import srgb_from_linear

# Near to far. Lightness falls all the way, so the order survives in grey.
_DEPTH_RAMP = np.array([[1, 0.95, 0.6], [0.98, 0.6, 0.2], [0.8, 0.25, 0.35], [0.4, 0.12, 0.5], [0.07, 0.06, 0.25]])


def preview(output: str, array: NDArray[Any]) -> NDArray[np.uint8]:
    """Map an output to (H, W, 4) sRGB. Pixels with nothing in them are transparent."""
    if output == "color":
        return array
    alpha: NDArray[Any] = np.ones(array.shape[:2])
    if output in ("instance", "label", "triangle"):
        ids = array + 1 if output == "triangle" else array
        rgb, alpha = _id_colors(ids), ids != 0
    elif output == "depth":
        alpha = array != 0
        share = _stretch(array, alpha)
        rgb = np.stack([np.interp(share, np.linspace(0, 1, len(ramp)), ramp) for ramp in _DEPTH_RAMP.T], axis=-1)
    elif output == "normal":
        rgb, alpha = array * 0.5 + 0.5, np.asarray(array.any(axis=-1))
    elif output == "position":
        alpha = np.asarray(array.any(axis=-1))
        rgb = _stretch(array, alpha)
    elif output == "flow":
        rgb = _flow_colors(np.nan_to_num(array))
    else:
        rgb = srgb_from_linear(np.clip(array[..., :3], 0, 1))
        alpha = array[..., 3] if output == "hdr" else alpha
    rgba = np.dstack([rgb * (alpha > 0)[..., None], alpha])
    return np.asarray(np.rint(np.clip(rgba, 0, 1) * 255), np.uint8)


def _stretch(values: NDArray[Any], seen: NDArray[Any]) -> NDArray[Any]:
    if not seen.any():
        return np.zeros(values.shape)
    # Percentiles, since a few pixels at the horizon would otherwise flatten the rest.
    low, high = np.percentile(values[seen], [1, 99], axis=0)
    return np.asarray((values - low) / np.where(high > low, high - low, 1))


def _id_colors(ids: NDArray[Any]) -> NDArray[Any]:
    # Irrational steps keep neighbouring ids far apart in colour.
    return np.asarray(0.15 + 0.85 * (ids[..., None] * np.array([0.618034, 0.414214, 0.732051]) % 1))


def _flow_colors(flow: NDArray[Any]) -> NDArray[Any]:
    """Hue for direction and saturation for speed, white at rest."""
    speed = np.hypot(flow[..., :1], flow[..., 1:])
    angle = np.arctan2(flow[..., 1:], flow[..., :1])
    hue = np.clip(0.5 + np.cos(angle - np.arange(3) * 2 * np.pi / 3), 0, 1)
    return np.asarray(1 + (hue - 1) * speed / max(float(speed.max()), 1e-6))
