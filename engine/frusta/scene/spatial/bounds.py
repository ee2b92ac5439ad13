"""The exact bounding box of what some slots draw."""

import numpy as np

from frusta.scene.animation.skinning import deform
from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.transforms import box_of, transform_points
from frusta.scene.base.values import Array
from frusta.scene.storage.rows import NONE
from frusta.scene.storage.store import Store

_BLOCK = 1 << 15  # slots at a time
_BATCH = 1 << 20  # vertices times instances in one product
# Once this many vertices have been tried, rotated instances count with their boxes, which errs on the large side.
_MOST_VERTEX_TESTS = 1 << 30


def visible_slots(store: Store, slots: Array | None = None) -> Array:
    """Those of the slots, by default of all, that are in use, have an id and are not hidden."""
    if slots is None:
        used = slice(0, store.slot_count)
        slots = np.flatnonzero((store.shape["node"][used] != NONE) & (store.appearance["id"][used] != 0))
    nodes = store.shape["node"][slots]
    visible = np.zeros(store.node_count, bool)
    visible[nodes] = True
    rows = np.flatnonzero(visible)
    visible[rows] = store.visible_in_tree(rows)
    result: Array = slots[visible[nodes]]
    return result


def exact_bounds(store: Store, slots: Array) -> Array | None:
    """The (2, 3) world box round the vertices of live slots as they are posed; None if there are none."""
    if not len(slots):
        return None
    # How far the scene reaches along -x, -y, -z, +x, +y, +z.
    extent = np.full(6, -np.inf)
    nodes = store.shape["node"][slots]
    deformed = (store.joint_length[nodes] > 0) | (store.weight_length[nodes] > 0)
    for node in nodes[deformed].tolist():
        low, high = box_of(_posed_in_world(store, node))
        extent = np.maximum(extent, [*-low, *high])
    slots = slots[~deformed]
    search = _ExtentSearch(store, extent)
    # A sample from all over comes first: it gives an extent that few of the rest can exceed.
    search.add(slots[:: len(slots) // _BLOCK + 1])
    if len(slots) >= _BLOCK:
        for start in range(0, len(slots), _BLOCK):
            search.add(slots[start : start + _BLOCK])
    return np.array([0 - extent[:3], extent[3:]])


def _posed_in_world(store: Store, node: int) -> Array:
    mesh, joints = store.mesh_registry[store.mesh_of.item(node)], store.joint_matrices(node)
    points = deform(mesh.positions, mesh, store.morph_weights(node), joints)
    return points if joints is not None else transform_points(store.world_matrices([node])[0], points)


class _ExtentSearch:
    """A search for the outermost vertices of rigid slots. It visits those of a slot only if its box sticks out."""

    def __init__(self, store: Store, extent: Array) -> None:
        self._store, self._extent = store, extent
        self._vertex_tests = 0
        self._spheres: dict[Mesh, tuple[Array, float]] = {}

    def add(self, slots: Array) -> None:
        store, extent = self._store, self._extent
        if not len(slots):
            return
        indices, which = np.unique(store.mesh_of[store.shape["node"][slots]], return_inverse=True)
        meshes = [store.mesh_registry[index] for index in indices.tolist()]
        boxes = np.array([mesh.bounds for mesh in meshes])
        matrices = store.slot_matrices(slots)
        centres = transform_points(matrices, boxes.mean(axis=1)[which])
        halves = np.einsum("nij,nj->ni", np.abs(matrices[:, :3, :3]), (np.diff(boxes, axis=1)[:, 0] / 2)[which])
        for side in range(6):
            axis, sign = side % 3, -1 if side < 3 else 1
            outer = sign * centres[:, axis] + halves[:, axis]
            candidates = np.flatnonzero(outer > extent[side])
            aligned = np.count_nonzero(matrices[candidates, axis, :3], axis=1) <= 1  # the box itself is exact
            extent[side] = outer[candidates[aligned]].max(initial=extent[side])
            candidates = candidates[~aligned]
            candidates = candidates[np.argsort(-outer[candidates])]
            while len(candidates := candidates[outer[candidates] > extent[side]]):
                same = which[candidates] == which[candidates[0]]
                chosen, candidates = candidates[same], candidates[~same]
                directions, offsets = sign * matrices[chosen, axis, :3], sign * centres[chosen, axis]
                self._try_vertices(side, meshes[which[chosen[0]]], directions, offsets, outer[chosen])

    def _try_vertices(self, side: int, mesh: Mesh, directions: Array, offsets: Array, outer: Array) -> None:
        if mesh not in self._spheres:
            points = mesh._bounded_positions() - mesh.bounds.mean(axis=0)
            self._spheres[mesh] = points, float(np.sqrt(np.einsum("ij,ij->i", points, points).max()))
        points, radius = self._spheres[mesh]
        outer = np.minimum(outer, offsets + radius * np.linalg.norm(directions, axis=1))
        order, step = np.argsort(-outer), max(_BATCH // len(points), 1)
        for start in range(0, len(order), step):
            batch = order[start : start + step]
            batch = batch[outer[batch] > self._extent[side]]
            if not len(batch):
                return
            self._vertex_tests += len(batch) * len(points)
            exact = self._vertex_tests < _MOST_VERTEX_TESTS
            farthest = (directions[batch] @ points.T).max(axis=1) + offsets[batch] if exact else outer[batch]
            self._extent[side] = max(self._extent[side], farthest.max())
