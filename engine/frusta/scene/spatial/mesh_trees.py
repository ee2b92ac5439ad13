"""The lower levels of the spatial index: the triangles of a mesh, and its copies in an instance group."""

from functools import cached_property

import numpy as np

from frusta.scene.animation.skinning import deform, joint_boxes, max_morph_offset
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import triangles_of
from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.spatial.box_tree import BoxTree, LeafTable
from frusta.scene.spatial.matrices import moved_boxes, slot_transforms
from frusta.scene.spatial.solids import Solids, find_solids
from frusta.scene.storage import chain
from frusta.scene.storage.changes import distinct

_BLOCK = 1 << 11  # slots at a time, so that the temporaries stay in cache


class MeshTree:
    """The triangles of one version of a mesh. Everything is worked out when it is first needed."""

    def __init__(self, mesh: Mesh, earlier: "MeshTree | None" = None) -> None:
        self.mesh, self.positions = mesh, mesh.positions
        self._earlier: BoxTree | None = None
        if earlier and earlier.mesh is mesh:
            self._earlier = vars(earlier).get("tree", earlier._earlier)

    @cached_property
    def triangles(self) -> Array:
        """(T, 3) rows of `positions`, numbered as in the `triangle` output."""
        return triangles_of(self.mesh.indices, len(self.positions), self.mesh.topology)

    @cached_property
    def tree(self) -> BoxTree:
        """The triangles' boxes. After `Mesh.update` it is the earlier version's tree, brought up to date."""
        tree: BoxTree = self._earlier or BoxTree()
        tree.update(np.arange(len(self.triangles)), *self._boxes())
        return tree

    @cached_property
    def centred(self) -> tuple[Array, Array, float]:
        """The middle of its box, its float64 positions from there, and their largest coordinate."""
        middle = (self.positions.min(axis=0).astype(np.float64) + self.positions.max(axis=0)) / 2
        return middle, (local := self.positions - middle), float(local.max())

    @cached_property
    def solids(self) -> Solids:
        """Its closed shells."""
        return find_solids(self.positions, self.triangles)

    @cached_property
    def morph_reach(self) -> Array:
        """See `max_morph_offset`."""
        return max_morph_offset(self.mesh)

    @cached_property
    def joint_boxes(self) -> tuple[Array, Array]:
        """See `joint_boxes`."""
        return joint_boxes(self.mesh)

    def _boxes(self) -> tuple[Array, Array]:
        a, b, c = (self.positions.take(rows, axis=0) for rows in self.triangles.T)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        return low.astype(np.float64, copy=False), high.astype(np.float64, copy=False)


class PosedTree(MeshTree):
    """The triangles of a node as its morph targets and its skin have moved them. A skin's are in world space."""

    def __init__(self, rest: MeshTree, weights: Array | None, joint_matrices: Array | None) -> None:
        super().__init__(rest.mesh)
        self.positions, self.triangles = deform(rest.positions, rest.mesh, weights, joint_matrices), rest.triangles
        self._rest = rest

    @cached_property
    def tree(self) -> BoxTree:
        """The rest pose's tree, fitted round this pose."""
        return self._rest.tree.refitted(*self._boxes())

    @cached_property
    def solids(self) -> Solids:
        """Those of the rest pose."""
        return self._rest.solids


class PartTree:
    """The slots of one part of an instance group, in the group's space, so that moving the whole costs nothing."""

    def __init__(self, row: int, table: LeafTable) -> None:
        self.tree, self._row = BoxTree(table), row
        #: The part's place in its model, and the box that the mesh is taken to have.
        self._local, self._mesh_box = np.eye(4), np.full((2, 3), np.nan)
        self._pending: list[Array] | None = None  # the slots that the tree has yet to follow; None for all
        self._pending_count = 0

    def note(self, slots: Array) -> None:
        """Remember that some slots have changed."""
        self._pending_count += len(slots)
        if self._pending is None or self._pending_count > len(self.tree) + 256:
            self._pending = None
        else:
            self._pending.append(slots)

    def follow_node(self, store: SceneGraph, mesh_box: Array) -> None:
        """Take in the part's present transform and the box of its mesh."""
        local, known = chain.node_matrix(store, self._row), self._mesh_box
        size, inside = mesh_box[1] - mesh_box[0], (mesh_box[0] >= known[0]).all() and (mesh_box[1] <= known[1]).all()
        if not inside or 4 * size.max() < (known[1] - known[0]).max() or (local != self._local).any():
            # A mesh that has changed once will again, and all its copies need not follow each time.
            room = 0 if np.isnan(known[0, 0]) else size.max() / 8
            self._local, self._mesh_box, self._pending = local, mesh_box + np.array([[-room], [room]]), None

    def catch_up(self, store: SceneGraph) -> bool:
        """Put the changed slots into the tree, and return whether its bounds have changed."""
        if self._pending is None:
            group = store.groups[store.parent_of.item(self._row)]
            assert isinstance(group, RigidGroup)
            slots = group.slots[(group.part_rows == self._row).argmax()]
        elif self._pending:
            slots = self._pending[0] if len(self._pending) == 1 else distinct(np.concatenate(self._pending))
            slots = slots[store.shape["node"][slots] == self._row]
        else:
            return False
        self._pending, self._pending_count = [], 0
        low, high = np.empty((2, len(slots), 3))
        for start in range(0, len(slots), _BLOCK):
            block = slice(start, start + _BLOCK)
            low[block], high[block] = moved_boxes(self.matrices(store, slots[block]), self._mesh_box)
        return self.tree.update(slots, low, high)

    def matrices(self, store: SceneGraph, slots: Array) -> Array:
        """(N, 4, 4) group-from-mesh matrices."""
        matrices: Array = slot_transforms(store, slots) @ self._local
        return matrices
