"""Lines along the borders and creases of a live scene's meshes."""

import threading

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.instancing.values import as_values
from frusta.scene.scene import Scene
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import ALIVE, HAS_ATTACHMENTS, INTERNAL, NONE, SHADOW_ONLY, VISIBLE

EDGE_MATERIAL = Material("black", unlit=True, line_width=1.5, name="edges")


class Edges:
    """Adds what `Model.with_edges` would to a scene that is already placed, and takes it away again.

    The lines are internal children of what they outline, so they move and hide with it, and edits survive the switch.
    Meshes with morph targets get none, since nothing would animate their lines' weights.

    Attributes
    ----------
    progress
        How many of the meshes a thread has found the edges of, from 0 to 1, or None while there is no such work.
    """

    def __init__(self, scene: Scene) -> None:
        self._store = scene.store
        self._found: dict[tuple[Mesh, int], Mesh | None] = {}  # by mesh and version
        self._of_nodes: list[tuple[int, int]] = []  # rows and serial numbers
        self._of_groups: list[tuple[int, int]] = []
        self._nodes_key: object = None
        self._groups_key: object = None
        self._wanted = False
        self.progress: float | None = None

    def update(self, wanted: bool) -> None:
        """Follow the switch, and any change to the scene."""
        self._wanted = wanted
        if not wanted:
            self._remove(self._of_nodes, self._of_groups)
            self._nodes_key = self._groups_key = None
            return
        if self.progress is not None or self._keys() == (self._nodes_key, self._groups_key):
            return
        if self._keys()[0] != self._nodes_key:
            meshes = [(mesh, mesh.version) for mesh in self._store.meshes if mesh and _can_be_outlined(mesh)]
            self._found = {key: self._found[key] for key in meshes if key in self._found}
            if missing := [key for key in meshes if key not in self._found]:
                self.progress = 0.0
                threading.Thread(target=self._find, args=(missing,), name="frusta-edges", daemon=True).start()
                return
            self._remove(self._of_nodes)
            self._outline_nodes()
        self._remove(self._of_groups)
        self._outline_groups()
        self._nodes_key, self._groups_key = self._keys()

    def _keys(self) -> tuple[object, object]:
        changes = self._store.changes
        return (changes.drawables.head, changes.meshes.head), (changes.position.head, changes.shape.head)

    def _find(self, meshes: list[tuple[Mesh, int]]) -> None:
        try:
            for number, key in enumerate(meshes):
                if self._wanted:
                    self._found[key] = None  # which stays if it fails, so that it is not tried for ever
                    self._found[key], self.progress = key[0].edges(), number / len(meshes)
        finally:
            self.progress = None

    def _edges_of(self, row: int) -> Mesh | None:
        mesh = self._store.mesh_registry[self._store.mesh_of.item(row)]
        return None if self._store.flags_of.item(row) & SHADOW_ONLY else self._found.get((mesh, mesh.version))

    def _add_child(self, parent: int, identity: int, added: list[tuple[int, int]]) -> int:
        store = self._store
        row = edits.add_node(store, parent, edits.IDENTITY, ALIVE | VISIBLE, store.layers_of.item(parent), "", 0)
        store.cpu_flags[row], store.ids[row] = INTERNAL, identity
        added.append((row, store.serials.item(row)))
        return row

    def _outline_nodes(self) -> None:
        store = self._store
        for row in np.flatnonzero(store.own_slot[: store.node_count] != NONE).tolist():
            if edges := self._edges_of(row):
                child = self._add_child(row, store.appearance["id"].item(store.own_slot.item(row)), self._of_nodes)
                edits.attach_mesh(store, child, edges, EDGE_MATERIAL, (1.0, 1.0, 1.0, 1.0))
                if store.joint_length[row]:
                    self._copy_skin(row, child)

    def _copy_skin(self, source: int, row: int) -> None:
        store, count = self._store, self._store.joint_length.item(source)
        first, start = int(store.nodes["joints"][source]), int(store.joint_pool.take(np.array([count]))[0])
        store.reserve("joint", store.joint_pool.top)
        joints = slice(start, start + count)
        store.joints[joints] = store.joints[first : first + count]
        store.joints["owner"][joints] = row
        store.nodes["joints"][row], store.joint_length[row] = start, count
        store.cpu_flags[row] |= HAS_ATTACHMENTS
        store.changes.joints.add_many(joints)

    def _outline_groups(self) -> None:
        store = self._store
        for group in list(store.groups.values()):
            if not isinstance(group, RigidGroup) or group.source or not group.count:
                continue
            if parts := {row: Part(m, EDGE_MATERIAL) for row in group.part_rows.tolist() if (m := self._edges_of(row))}:
                local = tuple(store.nodes[field][list(parts)] for field in ("position", "rotation", "scale", "shear"))
                lines = RigidGroup(store, self._add_child(group.row, 0, self._of_groups), list(parts.values()), local)
                positions, rotations, scales = (group.read(store, name) for name in ("position", "rotation", "scale"))
                values = as_values(group.count, positions, rotations, scales, None, None)
                store.add_group(lines).append(store, group.count, values, with_ids=False)

    def _remove(self, *lists: list[tuple[int, int]]) -> None:
        store = self._store
        for added in lists:
            for row, serial in added:
                if store.serials.item(row) == serial:
                    store.cpu_flags[row] ^= INTERNAL  # for the fast way
                    if not edits.remove_leaf(store, row):
                        store.remove_subtree(tree.subtree(store, row))
            added.clear()


def _can_be_outlined(mesh: Mesh) -> bool:
    return bool(mesh.triangle_count) and not mesh.morphs
