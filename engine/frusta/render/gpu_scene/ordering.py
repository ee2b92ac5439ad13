"""Putting instances in an order in which neighbours in the list are neighbours in space."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from frusta.scene.storage.store import Store

MORTON_BITS = 36
_STEPS = 1 << MORTON_BITS // 3


def slot_positions(store: "Store", slots: NDArray[Any]) -> NDArray[np.float64]:
    """Return roughly where the slots are, as (3, N). Only the tightness of cells depends on it."""
    points = store.position.take(slots, axis=0).T
    rows = store.shape["node"][slots]
    if len(slots) > store.node_count:
        used = np.zeros(store.node_count, bool)
        used[rows] = True
        nodes, which = np.flatnonzero(used), (np.cumsum(used) - 1)[rows]
    else:
        nodes, which = np.unique(rows, return_inverse=True)
    matrices = store.world_matrices(nodes)
    if not (matrices[:, :3, :3] == np.eye(3)).all():
        points = np.stack([sum(matrices[:, row, k][which] * points[k] for k in range(3)) for row in range(3)])
    return np.stack([points[axis] + matrices[:, axis, 3][which] for axis in range(3)])


def morton_codes(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return each of (3, N) points' place along a Z-order curve."""
    codes = np.zeros(points.shape[1], np.int64)
    if points.size:
        # The range comes from a sample's quantiles, so that a few strays do not cost the rest their resolution.
        sample = np.sort(points[:, :: max(1, points.shape[1] // 1024)], axis=1)
        trim = sample.shape[1] // 128
        low, high = sample[:, trim], sample[:, -1 - trim]
        side = float((high - low).max())
        if 0 < side < np.inf:
            for axis in range(3):
                steps = (points[axis] - (low[axis] - side / 2)) * (_STEPS / 2 / side)
                codes |= _spread_bits().take(np.nan_to_num(steps).clip(0, _STEPS - 1).astype(np.intp)) << axis
    return codes


def cell_size(points: NDArray[np.float64]) -> float:
    """Return the mean diagonal of (3, cells, seats) points."""
    return float(np.linalg.norm(np.ptp(points, axis=2), axis=0).mean())


@cache
def _spread_bits() -> NDArray[np.int64]:
    values = np.arange(_STEPS)
    table = np.zeros(_STEPS, np.int64)
    for bit in range(MORTON_BITS // 3):
        table |= (values >> bit & 1) << 3 * bit
    return table
