"""The scene as columns of NumPy arrays, laid out as the GPU reads them.

A *node* is a row of the scene's tree, with a transform and perhaps a mesh and a material. A *slot* is one drawn copy
of a node's mesh, with a transform, a tint and an id of its own:

    world_from_mesh = world(parent(node)) * TRS(slot) * local(node)

A plain node has one slot, whose transform is the identity. `Instances` are a group node with an internal child for
each part of their model, and a slot for each part of each copy.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.transforms import accumulate, compose
from frusta.scene.base.values import Array
from frusta.scene.storage.changes import Changes, Rows
from frusta.scene.storage.columns import grown, put, raw
from frusta.scene.storage.extras import SlotExtras
from frusta.scene.storage.pools import IdPool, RangePool, RowPool
from frusta.scene.storage.registry import Registry
from frusta.scene.storage.rows import (
    APPEARANCE,
    FREE_APPEARANCE,
    FREE_JOINT,
    FREE_NODE,
    FREE_SHAPE,
    NODE,
    NONE,
    POSITION,
    SHAPE,
    VISIBLE,
    packer,
)

# Each table's columns, with the value of an unused row.
TABLES: dict[str, dict[str, Array]] = {
    "node": {
        "nodes": FREE_NODE,
        "serials": np.array(0, "u8"),  # never repeats, so a handle can tell its node from a later one in the row
        "ids": np.array(0, "u4"),
        "labels": np.array(0, "u4"),
        "own_slot": np.array(NONE, "u4"),  # of a node that draws its mesh once
        "cpu_flags": np.array(0, "u1"),
        "names": np.array("", object),
        "first_child": np.array(NONE, "u4"),  # siblings form a ring, in the order in which they were added
        "next_sibling": np.array(NONE, "u4"),
        "previous_sibling": np.array(NONE, "u4"),
        "joint_length": np.array(0, "u4"),  # how many rows of the joint table are this node's
        "weight_length": np.array(0, "u4"),  # and of the weight table
        "motion_limits": np.zeros(2, "f4"),  # see `Animation.motion_limits`; zeros until a clip has played
    },
    "slot": {"position": np.zeros((), POSITION), "shape": FREE_SHAPE, "appearance": FREE_APPEARANCE},
    "joint": {"joints": FREE_JOINT},
    "weight": {"weights": np.array(0, "f4")},
}

_NODE_FIELDS = ("parent", "depth", "flags", "layers", "mesh", "material")
_VIEWS = ("node_bytes", "_slot_bytes", *(f"{name}_of" for name in _NODE_FIELDS))
_pack_node = packer(NODE).pack_into
_pack_position = packer(POSITION).pack_into
_pack_shape = packer(SHAPE).pack_into
_pack_appearance = packer(APPEARANCE).pack_into
_pack_color = packer(APPEARANCE, "color").pack_into
_FREE_SHAPE = packer(SHAPE).unpack(FREE_SHAPE.tobytes())


@dataclass(frozen=True, eq=False)
class ExternalTransforms:
    """A `wgpu.GPUBuffer` of the host's that supplies the transforms of `slots`, one entry each."""

    buffer: Any
    offset_bytes: int
    layout: str
    slots: Array


class Store:
    """The tables of one scene's nodes, slots, joints and morph weights, with their allocators and change logs.

    Each column in `TABLES` is an attribute. Columns are replaced when they grow, so do not hold on to one.
    """

    nodes: Array
    serials: Array
    ids: Array
    labels: Array
    own_slot: Array
    cpu_flags: Array
    names: Array
    first_child: Array
    next_sibling: Array
    previous_sibling: Array
    joint_length: Array
    weight_length: Array
    motion_limits: Array
    position: Array
    shape: Array
    appearance: Array
    joints: Array
    weights: Array
    # Fields of `nodes`, ready to index.
    parent_of: Array
    depth_of: Array
    flags_of: Array
    layers_of: Array
    mesh_of: Array
    material_of: Array

    def __init__(self) -> None:
        for columns in TABLES.values():
            for name, blank in columns.items():
                setattr(self, name, np.array([blank] * 16, blank.dtype))
        self.names[:] = ""
        self.changes = Changes()
        self.extras = SlotExtras(self.changes.extras)
        # High-water marks: every row that was ever used lies below them.
        self.node_count = self.slot_count = self.joint_count = self.weight_count = 0
        self.node_pool, self.slot_pool = RowPool(), RowPool()
        self.joint_pool, self.weight_pool, self.id_pool = RangePool(), RangePool(), IdPool()
        self.mesh_registry: Registry[Mesh] = Registry(self.changes.meshes)
        self.material_registry: Registry[Material] = Registry(self.changes.materials)
        self.meshes, self.materials = self.mesh_registry.items, self.material_registry.items
        self.first_root = NONE
        self.max_depth = 0
        #: Whether any slot has had a tint, and whether any transform has mirrored. Renderers save work until then.
        self.has_colors = self.has_mirrors = False
        self.next_serial = 1
        #: Rises whenever nodes are added, removed, renamed or reparented.
        self.tree_version = 0
        #: By node row, the parts that have material variants.
        self.variant_parts: dict[int, Part] = {}
        #: By node row, where `Instances.use_buffer` is in force.
        self.external: dict[int, ExternalTransforms] = {}
        self.external_version = 0
        self._make_views()

    @property
    def live_instances(self) -> int:
        """The number of slots in use."""
        return len(self.slot_pool)

    def reserve(self, table: str, count: int) -> None:
        """Make the first `count` rows of a table exist."""
        if count <= getattr(self, f"{table}_count"):
            return
        columns = TABLES[table]
        last = next(reversed(columns))
        if count > len(getattr(self, last)):
            # The last column's length stands for all, so it is replaced last, in case memory runs out half way.
            try:
                longer = grown(getattr(self, last), count, columns[last])
                for name, blank in columns.items():
                    setattr(self, name, longer if name == last else grown(getattr(self, name), len(longer), blank))
            finally:
                self._make_views()
        setattr(self, f"{table}_count", count)

    def take_ids(self, count: int) -> int:
        """Allocate `count` consecutive ids, and return the first."""
        return self.id_pool.take(count, self._ids_in_use)

    def _ids_in_use(self) -> Array:
        return np.concatenate([self.ids[: self.node_count], self.appearance["id"][: self.slot_count]])

    def take_node(self) -> int:
        """Allocate a blank node row with a new serial number."""
        if not self.node_pool.free:
            self.reserve("node", self.node_pool.top_after(1))
        row = self.node_pool.take_one()
        self.serials[row] = self.next_serial
        self.next_serial += 1
        return row

    def take_nodes(self, count: int) -> Array:
        """Allocate `count` blank node rows with new serial numbers."""
        self.reserve("node", self.node_pool.top_after(count))
        taken = self.node_pool.take(count)
        self.serials[taken] = np.arange(self.next_serial, self.next_serial + count)
        self.next_serial += count
        return np.arange(taken.start, taken.stop) if isinstance(taken, slice) else taken.astype(np.intp)

    def write_node(self, row: int, *fields: float) -> None:
        """Set a whole node row from its numbers, in the order of `NODE`'s fields."""
        _pack_node(self.node_bytes, row * NODE.itemsize, *fields)
        self.changes.nodes.add(row)

    def add_slot(
        self,
        node: int,
        object_id: int,
        label: int,
        color: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0),
        position: tuple[float, ...] = (0.0, 0.0, 0.0),
        shape: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0),
    ) -> int:
        """Add one slot, without NumPy's overhead. `shape` is the rotation followed by the scale."""
        if not self.slot_pool.free:
            self.reserve("slot", self.slot_pool.top_after(1))
        slot = self.slot_pool.take_one()
        positions, shapes, appearances = self._slot_bytes
        _pack_position(positions, slot * POSITION.itemsize, *position)
        _pack_shape(shapes, slot * SHAPE.itemsize, *shape, node)
        _pack_appearance(appearances, slot * APPEARANCE.itemsize, *color, object_id, label)
        self.has_colors = self.has_colors or color != (1.0, 1.0, 1.0, 1.0)
        changes = self.changes
        for log in (changes.position, changes.shape, changes.appearance, changes.membership):
            log.add(slot)
        return slot

    def add_slots(self, nodes: Array | int, ids: Array) -> Rows:
        """Add a white, unlabelled slot with the identity transform for each id."""
        self.reserve("slot", self.slot_pool.top_after(len(ids)))
        slots = self.slot_pool.take(len(ids))
        self.position[slots] = 0
        put(self.shape, slots, FREE_SHAPE[None])
        put(self.appearance, slots, FREE_APPEARANCE[None])
        self.shape["node"][slots] = nodes
        self.appearance["id"][slots] = ids
        changes = self.changes
        for log in (changes.position, changes.shape, changes.appearance, changes.membership):
            log.add_many(slots)
        return slots

    def set_color(self, slot: int, color: tuple[float, ...]) -> None:
        """Recolour one slot."""
        _pack_color(self._slot_bytes[2], slot * APPEARANCE.itemsize, *color)
        self.has_colors = self.has_colors or color != (1.0, 1.0, 1.0, 1.0)
        self.changes.appearance.add(slot)

    def free_slot(self, slot: int) -> None:
        """Remove one slot."""
        _pack_shape(self._slot_bytes[1], slot * SHAPE.itemsize, *_FREE_SHAPE)
        if slot < len(self.extras.rows):
            self.extras.clear(np.array([slot]))
        self.slot_pool.free.append(slot)
        self.changes.shape.add(slot)
        self.changes.membership.add(slot)

    def free_slots(self, slots: Array) -> None:
        """Remove slots."""
        self.shape["node"][slots] = NONE
        if len(self.extras.rows):
            self.extras.clear(slots)
        self.slot_pool.give(slots)
        self.changes.shape.add_many(slots)
        self.changes.membership.add_many(slots)

    def local_matrices(self, rows: Array) -> Array:
        """(n, 4, 4) parent-from-node matrices."""
        nodes = raw(self.nodes)[rows].view(NODE)
        return compose(nodes["position"], nodes["rotation"], nodes["scale"], nodes["shear"])

    def with_ancestors(self, rows: Array) -> tuple[Array, Array]:
        """The rows with all their ancestors, sorted, and for each its parent's index among them, or -1."""
        seen = np.zeros(self.node_count, bool)
        while len(rows) > 8:
            seen[rows] = True
            rows = self.parent_of[rows]
            rows = rows[rows != NONE]
            rows = rows[~seen[rows]]
        for row in rows.tolist():  # a long thin chain is faster without arrays
            while row != NONE and not seen[row]:
                seen[row] = True
                row = self.parent_of.item(row)
        members = np.flatnonzero(seen)
        parents = self.parent_of[members]
        return members, np.where(parents == NONE, -1, np.searchsorted(members, parents))

    def world_matrices(self, node_rows: ArrayLike) -> Array:
        """(n, 4, 4) float64 world-from-node matrices; the identity for NONE."""
        rows = np.asarray(node_rows, np.int64).ravel()
        members, parents = self.with_ancestors(rows[rows != NONE])
        worlds = np.concatenate([accumulate(self.local_matrices(members), parents), np.eye(4)[None]])
        return worlds.take(np.searchsorted(members, rows), axis=0)

    def visible_in_tree(self, node_rows: Array) -> Array:
        """Whether each node and all its ancestors are visible."""
        members, above = self.with_ancestors(node_rows)
        visible = (self.flags_of[members] & VISIBLE) != 0
        while not visible.all() and len(rows := np.flatnonzero(above >= 0)):
            visible[rows] &= visible[above[rows]]
            above[rows] = above[above[rows]]
        result: Array = visible[np.searchsorted(members, node_rows)]
        return result

    def slot_matrices(self, slots: ArrayLike) -> Array:
        """(n, 4, 4) float64 world-from-mesh matrices of live slots."""
        slots = np.asarray(slots, np.int64).ravel()
        shapes = raw(self.shape)[slots].view(SHAPE)
        nodes, which = np.unique(shapes["node"], return_inverse=True)
        matrices = compose(self.position.take(slots, axis=0), shapes["rotation"], shapes["scale"])
        above, below = self.world_matrices(self.parent_of[nodes]), self.local_matrices(nodes)
        if (above != np.eye(4)).any():
            matrices = above[which] @ matrices
        return matrices @ below[which] if (below != np.eye(4)).any() else matrices

    def joint_matrices(self, node_row: int) -> Array | None:
        """(J, 4, 4) world-from-mesh matrices, one for each joint of a skinned node; None for any other."""
        first = int(self.nodes["joints"][node_row])
        if first == NONE:
            return None
        joints = self.joints[first : first + int(self.joint_length[node_row])]
        binds = np.tile(np.eye(4), (len(joints), 1, 1))
        binds[:, :3] = joints["inverse_bind"]
        result: Array = self.world_matrices(joints["node"]) @ binds
        return result

    def morph_weights(self, node_row: int) -> Array | None:
        """A view of a node's morph weights, if it has any."""
        first = int(self.nodes["morphs"][node_row])
        return None if first == NONE else self.weights[first : first + int(self.weight_length[node_row])]

    def _make_views(self) -> None:
        self.node_bytes = self.nodes.view(np.uint8).data
        self._slot_bytes = [
            column.view(np.uint8).ravel().data for column in (self.position, self.shape, self.appearance)
        ]
        for name in _NODE_FIELDS:
            setattr(self, f"{name}_of", self.nodes[name])

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in self.__dict__.items() if key not in _VIEWS}
        for table, columns in TABLES.items():
            state.update({name: state[name][: max(state[f"{table}_count"], 1)] for name in columns})
        state["names"] = _Names(state["names"].tolist())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, names=np.array(state["names"].items, object))
        for columns in TABLES.values():
            for name in columns:  # Dask hands arrays over read-only
                setattr(self, name, np.require(getattr(self, name), requirements=("C", "W")))
        self._make_views()


@dataclass
class _Names:
    """A list of strings that `deepcopy` need not walk."""

    items: list[str]

    def __deepcopy__(self, memo: Any) -> "_Names":
        return self
