"""The spatial index of a scene: a tree of the nodes that draw triangles, kept up to date from the change logs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from frusta.scene.base.values import UINT32_MAX, Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.spatial.box_tree import BoxTree, LeafTable
from frusta.scene.spatial.matrices import FEW, moved_boxes, node_worlds
from frusta.scene.spatial.mesh_trees import MeshTree, PartTree, PosedTree
from frusta.scene.storage import chain, tree
from frusta.scene.storage.changes import Rows, count_of, distinct, indices_of
from frusta.scene.storage.columns import grown, raw
from frusta.scene.storage.pools import rows_of_ranges
from frusta.scene.storage.rows import IS_JOINT, JOINT, NONE, SHADOW_ONLY

_LOGS = ("nodes", "position", "shape", "weights", "joints", "meshes", "materials")
_EMPTY, _PASSED, _SOLID = range(3)  # when a row was last placed: it drew nothing, rays passed it, or they could hit it


class SpatialIndex:
    """What ray casts search. A query calls `update`, which redoes only what has changed on the layers it asks about.

    Attributes
    ----------
    tree : BoxTree
        The world boxes of node rows. A part of an instance group is one item.
    matrices : (nodes, 4, 4) array
        For each of those rows, the world from the space of its triangles or, for a part, of its slots.
    kinds : (nodes,) array
        The index of a rigid node's mesh. For a part or a deformed node, which has a tree of its own, -1 - row.
    parts : dict by row
    double_sided : (materials,) bool array
    """

    def __init__(self) -> None:
        self.tree, self.matrices, self.kinds = BoxTree(), np.empty((0, 4, 4)), np.empty(0, np.int64)
        self.parts: dict[int, PartTree] = {}
        self.double_sided, self._billboard = np.empty(0, bool), np.empty(0, bool)
        self._cursors = [-1] * len(_LOGS)
        self._meshes: dict[int, MeshTree] = {}
        self._mesh_boxes = np.empty((0, 2, 3))  # NaN for a mesh without triangles
        self._posed: dict[int, PosedTree] = {}
        self._slot_leaves = LeafTable()
        self._slot_nodes, self._weight_nodes = np.empty(0, np.uint32), np.empty(0, np.uint32)
        self._states, self._is_part = np.empty(0, np.uint8), np.empty(0, bool)
        self._external: set[int] = set()
        self._stale: defaultdict[int, set[int]] = defaultdict(set)  # rows to place again, by their layers
        self._edited_parts: set[int] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return SpatialIndex, ()

    def update(self, store: SceneGraph, layers: int, ignored: Array | None) -> None:
        """Bring all that is on some layers up to date, but for the `ignored` rows."""
        try:
            self._read_logs(store)
            rows: set[int] = set()
            for mask in [mask for mask in self._stale if mask & layers]:
                rows |= self._stale.pop(mask)
            for row in self._edited_parts - rows:
                if store.layers_of.item(row) & layers and self._states.item(row) == _SOLID:
                    self._edited_parts.remove(row)
                    if self.parts[row].catch_up(store):
                        rows.add(row)
            for row in rows.intersection(ignored.tolist()) if rows and ignored is not None else ():
                rows.remove(row)
                self._stale[store.layers_of.item(row)].add(row)
            if rows:
                self._place(store, np.fromiter(rows, np.intp, len(rows)))
        except BaseException:  # such as Ctrl-C: what is half updated would give wrong answers from then on
            vars(self).update(vars(SpatialIndex()))
            raise

    def holds(self, row: int) -> bool:
        """Whether a node is in the tree."""
        return row < len(self._states) and bool(self._states.item(row) == _SOLID)

    def triangles_of(self, store: SceneGraph, row: int) -> MeshTree:
        """The triangles that a node draws, as they are posed."""
        rest = self._meshes[store.mesh_of.item(row)]
        if row in self.parts or self.kinds.item(row) >= 0:
            return rest
        if row not in self._posed:
            self._posed[row] = PosedTree(rest, store.morph_weights(row), store.joint_matrices(row))
        return self._posed[row]

    def _read_logs(self, store: SceneGraph) -> None:
        logs = [getattr(store.changes, name) for name in _LOGS]
        heads = [log.head for log in logs]
        if heads == self._cursors and self._external == store.external.keys():
            return
        counts = [store.node_count, store.slot_count, store.slot_count, store.weight_count, store.joint_count]
        counts += [len(store.meshes), len(store.materials)]
        nodes, positions, shapes, weights, joints, meshes, materials = (
            None if head == cursor else _changed(log.since(cursor), count)
            for log, head, cursor, count in zip(logs, heads, self._cursors, counts, strict=True)
        )
        self._cursors = heads
        if store.node_count > len(self.kinds):
            self.kinds, self.matrices = grown(self.kinds, store.node_count), grown(self.matrices, store.node_count)
            self._states, self._is_part = grown(self._states, store.node_count), grown(self._is_part, store.node_count)
        stale = [] if nodes is None else [_with_dependants(store, nodes)]
        if positions is not None or shapes is not None:
            slots = [rows for rows in (positions, shapes) if rows is not None]
            self._follow_slots(store, slots[0] if len(slots) == 1 else distinct(np.concatenate(slots)), stale)
        if weights is not None:
            self._weight_nodes = grown(self._weight_nodes, store.weight_count, NONE)
            stale.append(self._weight_nodes[weights])
        if joints is not None:
            stale.append(store.joints["owner"][joints])
        if meshes is not None:
            stale.append(_users(store.mesh_of[: store.node_count], self._follow_meshes(store, meshes)))
        if materials is not None:
            stale.append(_users(store.material_of[: store.node_count], self._follow_materials(store, materials)))
        if toggled := self._external ^ store.external.keys():
            self._external = set(store.external)
            stale.append(np.array(list(toggled)))
        if stale:
            rows = np.concatenate(stale, dtype=np.intp)
            rows = rows[rows != NONE]
            draws = store.mesh_of[rows] != NONE
            for mask, which in grouped(store.layers_of[rows[draws]]):
                self._stale[mask].update(rows[draws][which].tolist())
            if gone := rows[~draws & (self._states[rows] != _EMPTY)].tolist():
                self._stale[UINT32_MAX].update(gone)

    def _follow_slots(self, store: SceneGraph, slots: Array, stale: list[Array]) -> None:
        self._slot_nodes = grown(self._slot_nodes, store.slot_count, NONE)
        old, new = self._slot_nodes[slots], store.shape["node"][slots]
        if (moved := old != new).any():
            self._slot_nodes[slots] = new
            # `restore` can put a part in the row of a plain node, or the reverse, and leave the row's bytes the same.
            rows = np.concatenate([old[moved], new[moved]])
            rows = rows[rows != NONE]
            converted = self._is_part[rows] != (store.own_slot[rows] == NONE)
            if len(rows := rows[converted & (self._states[rows] != _EMPTY)]):
                stale.append(distinct(rows))
            # Trees share their table of leaves, so a slot must leave its old tree before it can enter another.
            for row, which in grouped(old[moved], self.parts):
                self.parts[row].tree.remove(slots[moved][which])
        for row, which in grouped(new, self.parts):
            self.parts[row].note(slots[which])
            self._edited_parts.add(row)

    def _follow_meshes(self, store: SceneGraph, indices: Array) -> list[int]:
        """Return the indices whose meshes have been edited or replaced."""
        self._mesh_boxes, edited = grown(self._mesh_boxes, len(store.meshes)), []
        for index in indices.tolist():
            mesh, known = store.meshes[index], self._meshes.pop(index, None)
            if mesh is None:
                continue
            same = known is not None and known.mesh is mesh and known.positions is mesh.positions
            self._meshes[index] = known if known and same else MeshTree(mesh, known)
            self._mesh_boxes[index] = mesh.bounds if mesh.triangle_count else np.nan
            if known and not same:
                edited.append(index)
        return edited

    def _follow_materials(self, store: SceneGraph, indices: Array) -> list[int]:
        """Return the indices that have become billboards, or ceased to."""
        count, toggled = len(store.materials), []
        self.double_sided, self._billboard = grown(self.double_sided, count), grown(self._billboard, count)
        for index in indices.tolist():
            if material := store.materials[index]:
                if bool(material.billboard) != self._billboard[index]:
                    toggled.append(index)
                self.double_sided[index], self._billboard[index] = material.double_sided, bool(material.billboard)
        return toggled

    def _place(self, store: SceneGraph, rows: Array) -> None:
        """Work out the matrices and the world boxes of some rows, and remove those that rays cannot meet."""
        if self._posed or self.parts:
            for row in (self._posed.keys() | self.parts.keys()).intersection(rows.tolist()):
                self._posed.pop(row, None)
                if row in self.parts and (store.mesh_of.item(row) == NONE or store.own_slot.item(row) != NONE):
                    del self.parts[row]
                    self._edited_parts.discard(row)
        solid, self._is_part[rows] = self._solid(store, rows), store.own_slot[rows] == NONE
        self._states[rows] = np.where(solid, _SOLID, _PASSED * (store.mesh_of[rows] != NONE))
        if not solid.all():
            self.tree.remove(rows[~solid])
            rows = rows[solid]
        if not len(rows):
            return
        kinds = store.mesh_of[rows].astype(np.int64)
        boxes, is_part = self._mesh_boxes.take(kinds, axis=0), self._is_part[rows]
        matrices = node_worlds(store, np.where(is_part, store.parent_of[rows], rows))
        for place in is_part.nonzero()[0].tolist():
            boxes[place] = self._part_box(store, rows.item(place), boxes[place])
        skinned, morphed = store.joint_length[rows] > 0, store.weight_length[rows] > 0
        if (deformed := skinned | morphed).any():
            self._deform_boxes(store, rows, boxes, skinned, morphed)
            matrices[skinned] = np.eye(4)
        self.matrices[rows], self.kinds[rows] = matrices, np.where(is_part | deformed, -1 - rows, kinds)
        low, high = moved_boxes(matrices, boxes)
        if not (filled := np.isfinite(high - low).all(axis=1)).all():
            self.tree.remove(rows[~filled])
            rows, low, high = rows[filled], low[filled], high[filled]
        self.tree.update(rows, low, high)

    def _solid(self, store: SceneGraph, rows: Array) -> Array:
        """Whether each row draws triangles in places that the scene knows."""
        meshes = store.mesh_of[rows]
        solid: Array = (meshes != NONE) & (store.flags_of[rows] & SHADOW_ONLY == 0)
        if solid.any():
            solid &= ~np.isnan(self._mesh_boxes[meshes * solid, 0, 0])
            solid &= ~self._billboard.take(store.material_of[rows], mode="clip")
            few = len(rows) <= FEW
            solid &= [chain.is_visible(store, row) for row in rows.tolist()] if few else store.visible_in_tree(rows)
        if self._external:
            solid &= ~np.isin(rows, list(self._external))
        return solid

    def _part_box(self, store: SceneGraph, row: int, mesh_box: Array) -> Array:
        if row not in self.parts:
            self.parts[row] = PartTree(row, self._slot_leaves)
        part = self.parts[row]
        part.follow_node(store, mesh_box)
        part.catch_up(store)
        self._edited_parts.discard(row)
        return part.tree.bounds

    def _deform_boxes(self, store: SceneGraph, rows: Array, boxes: Array, skinned: Array, morphed: Array) -> None:
        """Widen `boxes` to hold the present morphs, and replace those of skins with world boxes round their joints."""
        weight, meshes = np.zeros(len(rows)), store.mesh_of[rows]
        if morphed.any():
            lengths = store.weight_length[rows[morphed]].astype(np.intp)
            weights = rows_of_ranges(store.nodes["morphs"][rows[morphed]], lengths)
            self._weight_nodes[weights] = np.repeat(rows[morphed], lengths)
            weight[morphed] = np.maximum.reduceat(np.abs(store.weights[weights]), np.cumsum(lengths) - lengths)
        (deformed,) = (skinned | morphed).nonzero()
        for key, which in grouped(meshes[deformed].astype(np.int64) * 2 + skinned[deformed]):
            mesh, users = self._meshes[key // 2], deformed[which]
            room = weight[users, None, None] * (mesh.morph_reach * [[-1], [1]])
            boxes[users] += room
            if key % 2:
                used, shares = mesh.joint_boxes
                joints = raw(store.joints).take(store.nodes["joints"][rows[users]] + used[:, None]).view(JOINT)
                worlds = node_worlds(store, joints["node"].ravel()).reshape(*joints.shape, 4, 4)
                binds = joints["inverse_bind"]
                binds = binds[:, :1] if (binds == binds[:, :1]).all() else binds  # as in copies of one model
                shares = np.stack(moved_boxes(binds, shares[:, None] + room[weight[users].argmax()]), axis=-2)
                low, high = moved_boxes(worlds, shares)
                boxes[users, 0], boxes[users, 1] = low.min(axis=0), high.max(axis=0)


def grouped(keys: Array, among: dict[int, Any] | None = None) -> Iterator[tuple[int, Array]]:
    """Yield each distinct key, or each that is `among` some, with the places where it occurs."""
    if not len(keys) or among == {}:
        return
    if (keys == keys[0]).all():
        order, starts = np.arange(len(keys)), [0]
    else:
        order = keys.argsort(kind="stable")
        ordered = keys.take(order)
        starts = [0, *((ordered[1:] != ordered[:-1]).nonzero()[0] + 1).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(keys)], strict=True):
        key = keys.item(order.item(start))
        if among is None or key in among:
            yield key, order[start:stop]


def _changed(rows: Rows | None, count: int) -> Array | None:
    rows = slice(0, count) if rows is None else rows
    return indices_of(rows) if count_of(rows) else None


def _users(column: Array, indices: list[int]) -> Array:
    return np.flatnonzero(np.isin(column, indices)) if indices else np.empty(0, np.intp)


def _with_dependants(store: SceneGraph, rows: Array) -> Array:
    """Some rows, all below them, and the skinned nodes that follow any of those."""
    parents = rows[store.first_child[rows] != NONE]
    if len(parents) > 32 + store.node_count // 256:
        # NONE is clipped to the last entry, which stands for "above the roots".
        marked, above = np.zeros(store.node_count + 1, bool), np.append(store.parent_of[: store.node_count], NONE)
        marked[rows] = True
        for _ in range(store.max_depth.bit_length()):
            marked, above = marked | marked.take(above, mode="clip"), above.take(above, mode="clip")
        rows = np.flatnonzero(marked)
    elif len(parents):
        below: set[int] = set()
        for row in parents[store.depth_of[parents].argsort()].tolist():
            if row not in below:
                below.update(tree.subtree(store, row).tolist())
        rows = np.concatenate([rows, np.fromiter(below, np.intp, len(below))])
    if store.joint_count and len(moved := rows[store.cpu_flags[rows] & IS_JOINT != 0]):
        joints, marked = store.joints[: store.joint_count], np.zeros(store.node_count + 1, bool)
        marked[moved] = True
        rows = np.concatenate([rows, distinct(joints["owner"][marked.take(joints["node"], mode="clip")])])
    return rows
