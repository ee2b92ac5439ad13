"""The positions by which instances are sorted into cells, and the size of those cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.scene.storage.store import Store


def slot_positions(store: Store, slots: NDArray[Any]) -> NDArray[np.float64]:
    """Return the slots' approximate world positions, as (3, N). Only the tightness of cells depends on them."""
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
    """Return the mean diagonal of cells, from their items' (3, cells, items) positions."""
    return float(np.linalg.norm(np.ptp(points, axis=2), axis=0).mean())
