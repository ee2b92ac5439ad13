"""A conservative bounding box of everything visible, cheap enough to ask for in every frame.

Each node keeps a box and a sphere, in its own space, round all that it and its descendants draw. A change is
passed upwards for as long as it widens something, so moving a parent costs nothing for its children. The sphere
trims the box, which would otherwise grow at every rotated level. An animated joint counts with every pose that its
clips could give it, so playback costs nothing either.
"""

from typing import Any

import numpy as np

from frusta.scene.animation.skinning import joint_boxes, max_morph_offset
from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.transforms import compose, transform_boxes
from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.spatial.reaches import Reaches
from frusta.scene.storage.changes import ChangeLog, distinct, indices_of
from frusta.scene.storage.columns import grown, raw
from frusta.scene.storage.rows import ANIMATED, NODE, NONE, VISIBLE

_DEEP = 64  # beyond this many levels, world matrices in log(depth) steps beat going level by level
_SMALL_NODES, _SMALL_SLOTS = 256, 4096  # scenes this small are rebuilt after every change
_REBUILD_WORK_RATIO = 256  # rebuild, and so shrink, once updates have cost as much as this many rebuilds
_LOGS = ("nodes", "drawables", "groups", "meshes", "weights", "position", "shape")


class LooseBounds:
    """The incrementally updated bounds of one scene, which only grow until they are rebuilt.

    A node's *extent* is seven numbers: minus its box's low corner, the high corner, and its sphere's radius.
    """

    def __init__(self) -> None:
        self._cursors = dict.fromkeys(_LOGS, -1)
        self._extents = np.empty((0, 7))
        self._serials = np.empty(0, np.uint64)
        self._world = np.full(7, -np.inf)
        self._mesh_boxes, self._morph_offsets = np.empty((0, 2, 3)), np.empty((0, 3))
        self._joint_boxes: dict[int, tuple[Array, Array]] = {}
        self._weight_limit = 1.0
        self._work = 0
        self._fresh = self._uses_motion_limits = False
        self._box: Array | None = None
        self._reaches = Reaches()

    def __reduce__(self) -> tuple[Any, ...]:
        return LooseBounds, ()

    def forget(self) -> None:
        """Rebuild at the next call, after changes that the logs do not show."""
        self._cursors["nodes"] = -1

    def get(self, store: SceneGraph, fresh: bool) -> Array | None:
        """The read-only (2, 3) box, or None if nothing is visible. If `fresh`, it does not depend on the past."""
        logs: dict[str, ChangeLog] = {name: getattr(store.changes, name) for name in _LOGS}
        heads = {name: log.head for name, log in logs.items()}
        if self._reaches.follow(store):
            self._box = _box_of(self._world + self._reaches.most)
        if heads == self._cursors and (self._fresh or not fresh):
            return self._box
        small = store.node_count <= _SMALL_NODES and store.slot_count <= _SMALL_SLOTS
        fresh = fresh or small or store.max_depth > _DEEP
        edited = self._follow_meshes(store)
        changed = [logs[name].since(self._cursors[name], animated=False) for name in ("nodes", "drawables", "groups")]
        known = [indices_of(rows) for rows in changed if rows is not None]
        self._work += sum(map(len, known)) + 256  # in nodes' worth; a slot costs a sixteenth of one
        overdue = self._work > _REBUILD_WORK_RATIO * (store.node_count + store.slot_count // 16)
        limit = max(float(np.abs(store.weights[: store.weight_count]).max(initial=0)), 1.0)
        if fresh or overdue or len(known) < len(changed) or not self._uses_motion_limits or limit > self._weight_limit:
            self._weight_limit, self._uses_motion_limits = limit if fresh or limit == 1 else 2 * limit, not fresh
            self._rebuild(store)
        elif edited or any(map(len, known)):
            self._widen(store, known[0], known[1], known[2], edited)
        self._cursors, self._fresh = heads, fresh
        self._box = _box_of(self._world + self._reaches.most)
        return self._box

    def of_subtrees(self, store: SceneGraph, roots: Array, fresh: bool) -> Array:
        """The (N, 2, 3) world boxes of some nodes with all below them, NONE being the scene. NaN if that is empty."""
        whole = self.get(store, fresh)
        boxes = np.full((len(roots), 2, 3), np.nan if whole is None else whole)
        # Extents are not passed up a deep tree. There, and for an empty subtree, the whole scene's box serves.
        own = np.flatnonzero(roots != NONE) if store.max_depth <= _DEEP else roots[:0]
        own = own[self._extents[roots[own], 6] >= 0]
        local = (self._extents[roots[own], :6] * (-1, -1, -1, 1, 1, 1)).reshape(-1, 2, 3)
        boxes[own] = transform_boxes(store.world_matrices(roots[own]), local) + self._reaches.most * np.array(
            [[-1], [1]]
        )
        boxes += 1e-6 * np.ptp(boxes, axis=1).max(1)[:, None, None] * [[-1], [1]]
        return boxes

    def _follow_meshes(self, store: SceneGraph) -> list[int]:
        """Bring the meshes' boxes up to date, and return the indices of those that were edited."""
        changed = store.changes.meshes.since(self._cursors["meshes"])
        count = len(store.meshes)
        self._mesh_boxes, self._morph_offsets = grown(self._mesh_boxes, count), grown(self._morph_offsets, count)
        edited = []
        for index in range(count) if changed is None else indices_of(changed).tolist():
            mesh: Mesh | None = store.meshes[index]
            self._joint_boxes.pop(index, None)
            if mesh is not None:
                self._mesh_boxes[index], self._morph_offsets[index] = (
                    mesh.bounds,
                    max_morph_offset(mesh) if mesh.morphs else 0,
                )
                if mesh.version:
                    edited.append(index)
        return edited

    def _rebuild(self, store: SceneGraph) -> None:
        self._extents = np.full((len(store.nodes), 7), -np.inf)
        self._serials, self._world, self._work = store.serials.copy(), np.full(7, -np.inf), 0
        for group in store.groups.values():
            if isinstance(group, RigidGroup):
                group.tighten(store)
        rows = self._add_own(store, np.flatnonzero(store.mesh_of[: store.node_count] != NONE))
        if store.max_depth <= _DEEP:
            self._propagate(store, rows)
            return
        rows = rows[store.visible_in_tree(rows) | (store.cpu_flags[rows] & ANIMATED != 0)]
        boxes = (self._extents[rows, :6] * (-1, -1, -1, 1, 1, 1)).reshape(-1, 2, 3)
        self._world = _extents_of(transform_boxes(store.world_matrices(rows), boxes)).max(axis=0, initial=-np.inf)

    def _widen(
        self, store: SceneGraph, nodes: Array, drawables: Array, groups: Array, edited_meshes: list[int]
    ) -> None:
        count = store.node_count
        self._extents, self._serials = grown(self._extents, count, -np.inf), grown(self._serials, count)
        newcomers = nodes[store.serials[nodes] != self._serials[nodes]]
        self._extents[newcomers], self._serials[newcomers] = -np.inf, store.serials[newcomers]
        drawn = [drawables[store.mesh_of[drawables] != NONE]]
        drawn += [group.part_rows for row in groups.tolist() if isinstance(group := store.groups.get(row), RigidGroup)]
        if edited_meshes:
            drawn.append(np.flatnonzero(np.isin(store.mesh_of[:count], edited_meshes)))
        self._propagate(store, np.concatenate([nodes, self._add_own(store, np.concatenate(drawn))]))

    def _add_own(self, store: SceneGraph, rows: Array) -> Array:
        """Widen extents by some nodes' meshes. Return whose they are: the nodes', their groups' or their joints'."""
        if not len(rows):
            return rows
        meshes = store.mesh_of[rows]
        padding = self._morph_offsets[meshes, None] * (np.array([[-1.0], [1.0]]) * self._weight_limit)
        boxes = self._mesh_boxes[meshes] + padding
        skinned, instanced = store.joint_length[rows] > 0, store.own_slot[rows] == NONE
        plain = ~(skinned | instanced)
        found = [(rows[plain], boxes[plain])]
        if instanced.any():
            found.append(_group_boxes(store, rows[instanced], boxes[instanced]))
        for mesh in np.unique(meshes[skinned]).tolist():
            if mesh not in self._joint_boxes:
                self._joint_boxes[mesh] = joint_boxes(store.mesh_registry[mesh])
            used, shares = self._joint_boxes[mesh]
            users = np.flatnonzero(skinned & (meshes == mesh))
            joints = store.joints[store.nodes["joints"][rows[users], None] + used]
            moved = transform_boxes(joints["inverse_bind"].astype(np.float64), shares + padding[users, None])
            found.append((joints["node"].ravel(), moved.reshape(-1, 2, 3)))
        targets = np.concatenate([targets for targets, _ in found]).astype(np.intp)
        self._merge(targets, _extents_of(np.concatenate([boxes for _, boxes in found])))
        return targets

    def _propagate(self, store: SceneGraph, rows: Array) -> None:
        """Pass the rows' extents up to their ancestors, the deepest first."""
        while len(rows):
            depths = store.depth_of[rows]
            deepest = depths == depths.max()
            level, rows = distinct(rows[deepest]), rows[~deepest]
            # A hidden joint still moves a visible skin.
            visible = (store.flags_of[level] & VISIBLE != 0) | (store.cpu_flags[level] & ANIMATED != 0)
            level = level[visible & (self._extents[level, 6] >= 0)]
            if len(level) > 64 and store.parent_of[level[0]] == NONE:
                level = level[self._may_stick_out(store, level)]
            if not len(level):
                continue
            in_parent, parents = self._in_parent_space(store, level), store.parent_of[level].astype(np.intp)
            if parents[0] == NONE:
                self._world = np.maximum(self._world, np.ascontiguousarray(in_parent.T).max(axis=1))
            else:
                wider = (in_parent > self._extents[parents]).any(axis=1)
                self._merge(parents[wider], in_parent[wider])
                rows = np.concatenate([rows, parents[wider]])

    def _may_stick_out(self, store: SceneGraph, roots: Array) -> Array:
        """False for roots whose sphere lies within the world's box, which is quicker to tell than their box."""
        nodes = raw(store.nodes)[roots].view(NODE)
        x, y, z = np.abs(nodes["scale"].T)
        reach = (np.maximum(np.maximum(x, y), z) + _lengths(nodes["shear"])) * self._extents[roots, 6]
        position = np.ascontiguousarray(nodes["position"].T)
        outside: Array = (np.concatenate([reach - position, reach + position]) > self._world[:6, None]).max(axis=0)
        outside |= store.cpu_flags[roots] & ANIMATED != 0
        return outside

    def _in_parent_space(self, store: SceneGraph, rows: Array) -> Array:
        nodes, extents = raw(store.nodes)[rows].view(NODE), self._extents.take(rows, axis=0)
        position, scale, shear = nodes["position"], np.abs(nodes["scale"]), np.abs(nodes["shear"])
        linear = compose(position, nodes["rotation"], nodes["scale"], nodes["shear"])[:, :3, :3]
        centre = position + np.einsum("nij,nj->ni", linear, (extents[:, 3:6] - extents[:, :3]) / 2)
        half = np.einsum("nij,nj->ni", np.abs(linear), (extents[:, 3:6] + extents[:, :3]) / 2)
        max_scale = np.maximum(np.maximum(scale[:, 0], scale[:, 1]), scale[:, 2])
        max_distance, animated_scale = (
            store.motion_limits[rows].T if self._uses_motion_limits else np.zeros((2, len(rows)))
        )
        radius = (np.maximum(max_scale, animated_scale) + shear[:, 0] + shear[:, 1] + shear[:, 2]) * extents[:, 6]
        distance = np.maximum(_lengths(position), max_distance)
        half[animated_scale > 0] = np.inf
        middle, reach = (
            np.where(max_distance[:, None] > 0, 0, position),
            (radius + (max_distance > 0) * distance)[:, None],
        )
        in_parent = np.empty((len(rows), 7))
        in_parent[:, :3] = np.minimum(half - centre, reach - middle)
        in_parent[:, 3:6] = np.minimum(half + centre, reach + middle)
        in_parent[:, 6] = np.minimum(distance + radius, _lengths(np.maximum(in_parent[:, :3], in_parent[:, 3:6])))
        return in_parent

    def _merge(self, rows: Array, extents: Array) -> None:
        np.maximum.at(self._extents.ravel(), (rows[:, None] * 7 + np.arange(7)).ravel(), extents.ravel())


def _group_boxes(store: SceneGraph, rows: Array, mesh_boxes: Array) -> tuple[Array, Array]:
    """The group of each part row, and the box in that group's space round all the part's copies."""
    owners = store.parent_of[rows]
    limits = np.empty((len(rows), 4, 3))
    for place, owner in enumerate(owners.tolist()):
        group = store.groups[owner]
        assert isinstance(group, RigidGroup)
        if group.unmeasured:
            group.tighten(store)
        limits[place, :2], limits[place, 2], limits[place, 3] = group.box, group.max_scale, group.rotated
        if group.source and group.source.box is not None and group.count:
            limits[place, :2], limits[place, 2:] = group.source.box, 0
    margin = np.abs(transform_boxes(store.local_matrices(rows), mesh_boxes)).max(axis=1) * limits[:, 2]
    margin = np.where(limits[:, 3], _lengths(margin)[:, None], margin)
    filled = limits[:, 0, 0] <= limits[:, 1, 0]
    return owners[filled], np.stack([limits[:, 0] - margin, limits[:, 1] + margin], axis=1)[filled]


def _extents_of(boxes: Array) -> Array:
    return np.column_stack([-boxes[:, 0], boxes[:, 1], _lengths(np.maximum(-boxes[:, 0], boxes[:, 1]))])


def _box_of(extent: Array) -> Array | None:
    if extent[6] < 0:
        return None
    # Slots' rotations are float32, so allow for a little more than its rounding.
    size = (extent[:3] + extent[3:6]).max()
    box: Array = (extent[:6] + 1e-6 * size).reshape(2, 3) * [[-1], [1]]
    box.flags.writeable = False
    return box


def _lengths(vectors: Array) -> Array:
    lengths: Array = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return lengths
