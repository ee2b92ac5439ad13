"""Putting instances in an order in which neighbours in the list are neighbours in space."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from frusta.scene.storage.store import Store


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


def cell_size(points: NDArray[np.float64]) -> float:
    """Return the mean diagonal of (3, cells, seats) points."""
    return float(np.linalg.norm(np.ptp(points, axis=2), axis=0).mean())
