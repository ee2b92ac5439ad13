"""The matrices and boxes that the spatial index needs, in as few array steps as may be.

They agree with the store's own matrices to rounding. Those reach stored fingerprints, and so must keep their last bits.
"""

from itertools import pairwise

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage import chain
from frusta.scene.storage.columns import raw
from frusta.scene.storage.rows import NODE, SHAPE
from frusta.scene.storage.store import Store

FEW = 12  # up to this many nodes are followed one by one, which is quicker than arrays


def slot_transforms(store: Store, slots: Array) -> Array:
    """The slots' own (N, 4, 4) transforms."""
    shapes = raw(store.shape).take(slots).view(SHAPE)
    return _matrices(store.position.take(slots, axis=0), shapes["rotation"], shapes["scale"])


def node_worlds(store: Store, rows: Array) -> Array:
    """(N, 4, 4) world-from-node matrices."""
    if len(rows) <= FEW:
        return np.array([chain.world_matrix(store, row) for row in rows.tolist()])
    members, parents = store.with_ancestors(rows)
    order = store.depth_of[members].argsort(kind="stable")
    places = np.empty(len(order), np.intp)
    places[order] = np.arange(len(order))
    nodes, parents = raw(store.nodes).take(members[order]).view(NODE), places[parents[order]]
    matrices = _matrices(nodes["position"], nodes["rotation"], nodes["scale"])
    if len(sheared := np.flatnonzero(nodes["shear"]) // 3):
        matrices[sheared] = store.local_matrices(members[order[sheared]])
    for start, stop in pairwise(np.bincount(nodes["depth"]).cumsum().tolist()):
        matrices[start:stop] = matrices.take(parents[start:stop], axis=0) @ matrices[start:stop]
    return matrices.take(places[members.searchsorted(rows)], axis=0)


def moved_boxes(matrices: Array, boxes: Array) -> tuple[Array, Array]:
    """The low and the high corners round (..., 2, 3) boxes moved by (..., 3 or 4, 4) matrices."""
    low, high, axes = boxes[..., 0, :, None], boxes[..., 1, :, None], matrices[..., :3, :3]
    centres = (axes @ ((low + high) / 2))[..., 0] + matrices[..., :3, 3]
    halves = (np.abs(axes) @ ((high - low) / 2))[..., 0]
    return centres - halves, centres + halves


def _matrices(positions: Array, rotations: Array, scales: Array) -> Array:
    # A rotation matrix is linear in the products of its quaternion's components.
    turns = np.ascontiguousarray(rotations.T, np.float64)
    entries = _ROTATION_TERMS @ (turns[:, None] * turns).reshape(16, -1)
    entries[::5] += 1
    columns = entries.reshape(4, 4, -1)
    columns[:3, :3] *= scales.T
    columns[:3, 3] = positions.T
    return np.ascontiguousarray(entries.T).reshape(-1, 4, 4)


def _rotation_terms() -> Array:
    """(16, 16): what each entry of a 4x4 matrix gets from each product of two components of a quaternion."""
    terms = np.zeros((4, 4, 4, 4))
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        terms[i, i, j, j] = terms[i, i, k, k] = terms[i, j, 3, k] = -2
        terms[i, j, i, j] = terms[j, i, i, j] = terms[j, i, 3, k] = 2
    return terms.reshape(16, 16)


_ROTATION_TERMS = _rotation_terms()
