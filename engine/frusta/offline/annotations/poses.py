"""Where objects are, and their vertices in their own space."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frusta.offline.annotations.objects import SceneObject
from frusta.scene.animation.skinning import posed_positions
from frusta.scene.base.transforms import box_of, compose, transform_boxes, transform_points
from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph


class Placed(NamedTuple):
    """An object's matrix, the same without scale, that scale, and the box round its vertices in the unscaled space."""

    world_from_object: Array
    world_from_rigid: Array
    scale: Array
    box: Array


def place(store: SceneGraph, objects: list[SceneObject]) -> list[Placed]:
    """Return where each object is."""
    if not objects:
        return []
    slots = np.concatenate([each.slots for each in objects])
    if np.isin(store.shape["node"][slots], list(store.external)).any():
        raise ValueError("only the GPU knows where the copies of use_buffer are; name their Instances in `ignore`")
    rows = np.array([each.row for each in objects])
    indices = np.array([-1 if each.index is None else each.index for each in objects])
    worlds = store.world_matrices(rows)
    for row in np.unique(rows[indices >= 0]).tolist():
        copies = (rows == row) & (indices >= 0)
        columns = (store.groups[row].read(store, name)[indices[copies]] for name in ("position", "rotation", "scale"))
        worlds[copies] = worlds[copies] @ compose(*columns)

    # A mirror always goes into x, so that a mirrored object's shape does not depend on how it is turned.
    turns, upper = np.linalg.qr(worlds[:, :3, :3])
    scales = np.diagonal(upper, axis1=1, axis2=2)
    signs = np.where(scales < 0, -1.0, 1.0)
    signs[:, 0] *= np.sign(np.linalg.det(turns * signs[:, None]))
    rigid = worlds.copy()
    rigid[:, :3, :3] = turns * signs[:, None]

    counts = np.array([len(each.slots) for each in objects])
    matrices = np.repeat(np.linalg.inv(rigid), counts, axis=0) @ store.slot_matrices(slots)
    boxes = np.array(list(_boxes(store, slots, matrices)))
    firsts = np.cumsum(counts) - counts
    lows, highs = np.minimum.reduceat(boxes[:, 0], firsts), np.maximum.reduceat(boxes[:, 1], firsts)
    return list(map(Placed, worlds, rigid, scales * signs, np.stack([lows, highs], axis=1)))


def _boxes(store: SceneGraph, slots: Array, matrices: Array) -> Iterator[Array]:
    sizes = np.abs(matrices[:, :3, :3])
    aligned = ((sizes > 1e-6 * sizes.max(axis=2, keepdims=True)).sum(axis=2) <= 1).all(axis=1)
    for node, matrix, is_aligned in zip(store.shape["node"][slots].tolist(), matrices, aligned, strict=True):
        mesh = store.mesh_registry[store.mesh_of.item(node)]
        if store.joint_length[node] or store.weight_length[node]:
            yield box_of(transform_points(matrix, posed_positions(store, node)))
        else:
            yield (
                transform_boxes(matrix, mesh.bounds)
                if is_aligned
                else box_of(transform_points(matrix, mesh._bounded_positions()))
            )
