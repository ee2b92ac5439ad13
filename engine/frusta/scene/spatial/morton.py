"""Morton codes, which sort points so that neighbours in the list are mostly neighbours in space."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from frusta.scene.base.values import Array

_AXIS_BITS = 12
_STEPS = 1 << _AXIS_BITS
#: No code has more bits.
MORTON_BITS = 3 * _AXIS_BITS


def morton_codes(points: Array, *, ignore_outliers: bool = False, box: Array | None = None) -> NDArray[np.int64]:
    """The position of each of (3, N) points along a Z-order curve.

    The curve fills the points' bounding cube, and the codes have 30 bits. With `ignore_outliers` it fills a cube round
    the bulk of them, so that a few far points do not cost the rest their resolution, and they have `MORTON_BITS`.
    With a (2, 3) `box` it fills the cube round that.
    """
    codes = np.zeros(points.shape[1], np.int64)
    if points.size:
        for axis, steps in enumerate(_grid_round_bulk(points) if ignore_outliers else _grid_round_all(points, box)):
            codes |= _spread_bits().take(steps.astype(np.intp), mode="clip") << axis
    return codes


def _grid_round_all(points: Array, box: Array | None) -> Array:
    if box is not None:
        scale = 1024 / (float((box[1] - box[0]).max()) + 1e-30) * (1 - 1e-6)
        steps: Array = (points - box[0, :, None].astype(points.dtype)) * scale
        return steps
    offsets: Array = points - points.min(axis=1, keepdims=True)
    return offsets / (float(offsets.max()) + 1e-30) * 1023


def _grid_round_bulk(points: Array) -> Iterable[Array]:
    sample = np.sort(points[:, :: max(1, points.shape[1] // 1024)], axis=1)
    trim = sample.shape[1] // 128
    low, high = sample[:, trim], sample[:, -1 - trim]
    side = float((high - low).max())
    if 0 < side < np.inf:
        for axis in range(3):
            yield np.nan_to_num((points[axis] - (low[axis] - side / 2)) * (_STEPS / 2 / side)).clip(0, _STEPS - 1)


@cache
def _spread_bits() -> NDArray[np.int64]:
    """Each grid coordinate with two zero bits put after each of its own."""
    values = np.arange(_STEPS)
    table = np.zeros(_STEPS, np.int64)
    for bit in range(_AXIS_BITS):
        table |= (values >> bit & 1) << 3 * bit
    return table
