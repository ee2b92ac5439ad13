"""Following one node's chain of ancestors. For a few nodes this is many times faster than the store's array methods."""

from collections.abc import Sequence

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.rows import NODE, NONE, VISIBLE, packer
from frusta.scene.storage.store import Store

_unpack = packer(NODE, "position", "rotation", "scale", "shear", "parent").unpack_from


def local_matrix(transform: Sequence[float]) -> Array:
    """`compose` for one position, rotation, scale and shear, given as 13 numbers."""
    px, py, pz, x, y, z, w, sx, sy, sz, xy, xz, yz = transform
    a, b, c = 1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)
    d, e, f = 2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)
    g, h, i = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
    entries = (
        *(a * sx, a * xy + b * sy, a * xz + b * yz + c * sz, px),
        *(d * sx, d * xy + e * sy, d * xz + e * yz + f * sz, py),
        *(g * sx, g * xy + h * sy, g * xz + h * yz + i * sz, pz),
        *(0.0, 0.0, 0.0, 1.0),
    )
    return np.array(entries).reshape(4, 4)


def node_matrix(store: Store, row: int) -> Array:
    """The (4, 4) parent-from-node matrix."""
    return local_matrix(_unpack(store.node_bytes, row * NODE.itemsize)[:-1])


def world_matrix(store: Store, row: int, zero_scale: float = 0.0) -> Array:
    """The (4, 4) world-from-node matrix; the identity for NONE. `zero_scale` stands in for a scale of zero."""
    matrix = None
    while row != NONE:
        *transform, row = _unpack(store.node_bytes, row * NODE.itemsize)
        if zero_scale:
            transform[7:10] = (scale or zero_scale for scale in transform[7:10])
        matrix = local_matrix(transform) if matrix is None else local_matrix(transform) @ matrix
    return np.eye(4) if matrix is None else matrix


def is_visible(store: Store, row: int) -> bool:
    """Whether a node and all its ancestors are visible."""
    while row != NONE and store.flags_of.item(row) & VISIBLE:
        row = store.parent_of.item(row)
    return row == NONE
