"""Changes to node rows that touch several columns. Arguments are valid by the time they arrive here."""

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.values import Array
from frusta.scene.storage import tree
from frusta.scene.storage.changes import distinct
from frusta.scene.storage.columns import put
from frusta.scene.storage.pools import rows_of_ranges
from frusta.scene.storage.rows import (
    ALIVE,
    CASTS_SHADOW,
    FREE_JOINT,
    FREE_NODE,
    HAS_ATTACHMENTS,
    NODE,
    NONE,
    VISIBLE,
    packer,
)
from frusta.scene.storage.store import TABLES, Store

#: Position, rotation, scale and shear in one flat tuple.
Transform = tuple[float, ...]
IDENTITY: Transform = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
DEFAULT_FLAGS = ALIVE | VISIBLE | CASTS_SHADOW
_FREE = packer(NODE).unpack(FREE_NODE.tobytes())


def add_node(store: Store, parent: int, transform: Transform, flags: int, layers: int, name: str, label: int) -> int:
    """Add a node that draws nothing, and return its row."""
    object_id, row, depth = store.take_ids(1), store.take_node(), tree.depth_below(store, parent)
    store.write_node(row, *transform, parent, depth, flags, layers, NONE, NONE, NONE, NONE, 0)
    store.ids[row], store.labels[row], store.names[row] = object_id, label, name
    tree.link(store, row, row, parent)
    store.max_depth = max(store.max_depth, depth)
    store.has_mirrors = store.has_mirrors or transform[7] * transform[8] * transform[9] < 0
    return row


def attach_mesh(store: Store, row: int, mesh: Mesh, material: Material, color: tuple[float, ...]) -> None:
    """Make a node that draws nothing draw a mesh."""
    store.own_slot[row] = store.add_slot(row, store.ids.item(row), store.labels.item(row), color)
    store.mesh_of[row] = store.mesh_registry.acquire(mesh)
    store.material_of[row] = store.material_registry.acquire(material)
    store.changes.nodes.add(row)
    store.changes.drawables.add(row)
    if mesh.morphs:
        add_weights(store, np.array([row]), np.array([len(mesh.morphs)]))


def detach_mesh(store: Store, row: int) -> None:
    """Make a plain node draw nothing."""
    slot = store.own_slot.item(row)
    if slot == NONE:
        return
    if store.cpu_flags.item(row) & HAS_ATTACHMENTS:
        _free_ranges(store, np.array([row]))
        store.variant_parts.pop(row, None)
    store.free_slot(slot)
    store.mesh_registry.release(store.mesh_of.item(row))
    store.material_registry.release(store.material_of.item(row))
    store.own_slot[row] = store.mesh_of[row] = store.material_of[row] = NONE
    store.changes.nodes.add(row)
    store.changes.drawables.add(row)


def add_weights(store: Store, rows: Array, lengths: Array) -> Array:
    """Give each node a range of morph weights, all zero, and return the rows of all those weights."""
    starts = store.weight_pool.take(lengths)
    store.reserve("weight", store.weight_pool.top)
    store.nodes["morphs"][rows], store.weight_length[rows] = starts, lengths
    store.cpu_flags[rows] |= HAS_ATTACHMENTS
    weights = rows_of_ranges(starts, lengths)
    store.changes.weights.add_many(weights)
    return weights


def set_material(store: Store, rows: Array, material: Material) -> None:
    """Give a material to those of the rows that draw."""
    rows = rows[store.mesh_of[rows] != NONE]
    if len(rows):
        old = store.material_of[rows]
        store.material_of[rows] = index = store.material_registry.acquire(material, len(rows))
        store.material_registry.release_many(old)
        store.changes.nodes.add_many(rows[old != index])
        store.changes.drawables.add_many(rows[old != index])


def set_variant(store: Store, rows: Array, variant: str | None) -> None:
    """Give the rows the materials of a named variant, or their own."""
    chosen: dict[Material, list[int]] = {}
    for row in rows.tolist():
        if part := store.variant_parts.get(row):
            material = part.material if variant is None else part.variants.get(variant, part.material)
            chosen.setdefault(material, []).append(row)
    for material, users in chosen.items():
        set_material(store, np.array(users), material)


def set_flag(store: Store, rows: Array, flag: int, on: bool) -> None:
    """Set or clear one of the nodes' flags."""
    rows = rows[(store.flags_of[rows] & flag != 0) != on]
    store.flags_of[rows] ^= flag
    store.changes.nodes.add_many(rows)


def set_layers(store: Store, rows: Array, layers: int) -> None:
    """Set the nodes' layer masks."""
    rows = rows[store.layers_of[rows] != layers]
    store.layers_of[rows] = layers
    store.changes.nodes.add_many(rows)


def set_appearance(store: Store, slots: Array, field: str, value: Array | tuple[float, ...] | int) -> None:
    """Set the "color" or "label" of slots."""
    store.appearance[field][slots] = value
    store.changes.appearance.add_many(slots)
    if field == "color" and not store.has_colors:
        store.has_colors = bool((np.asarray(value) != 1).any())


def own_slots(store: Store, rows: Array) -> Array:
    """The slots of those of the nodes that draw one mesh once."""
    slots = store.own_slot[rows]
    used: Array = slots[slots != NONE]
    return used


def remove_leaf(store: Store, row: int) -> bool:
    """The fast way to remove a node. It returns False, and does nothing, if the node has children or CPU flags."""
    if store.cpu_flags.item(row) or store.first_child.item(row) != NONE:
        return False
    tree.unlink(store, row)
    detach_mesh(store, row)
    store.write_node(row, *_FREE)
    store.serials[row] = store.ids[row] = store.labels[row] = 0
    store.names[row], store.motion_limits[row] = "", 0
    store.node_pool.free.append(row)
    return True


def remove_rows(store: Store, roots: list[int], rows: Array, slots: Array) -> None:
    """Remove whole subtrees: `rows` is everything from `roots` down, and `slots` all that those draw."""
    for root in roots:
        tree.unlink(store, root)
    store.free_slots(slots)
    if len(attached := rows[store.cpu_flags[rows] & HAS_ATTACHMENTS != 0]):
        _free_ranges(store, attached)
        for row in attached.tolist():
            store.variant_parts.pop(row, None)
    drawn = rows[store.mesh_of[rows] != NONE]
    store.mesh_registry.release_many(store.mesh_of[drawn])
    store.material_registry.release_many(store.material_of[drawn])
    deepest = int(store.depth_of[rows].max(initial=0))
    put(store.nodes, rows, FREE_NODE[None])
    for name, blank in TABLES["node"].items():
        if name != "nodes":
            getattr(store, name)[rows] = blank
    store.node_pool.give(distinct(rows)[::-1])
    store.changes.nodes.add_many(rows)
    store.changes.drawables.add_many(drawn)
    tree.lower_max_depth(store, deepest)


def _free_ranges(store: Store, rows: Array) -> None:
    if len(skinned := rows[store.joint_length[rows] > 0]):
        starts, lengths = store.nodes["joints"][skinned], store.joint_length[skinned]
        joints = rows_of_ranges(starts, lengths)
        put(store.joints, joints, FREE_JOINT[None])
        store.changes.joints.add_many(joints)
        store.joint_pool.give(starts, lengths)
    if len(morphed := rows[store.weight_length[rows] > 0]):
        starts, lengths = store.nodes["morphs"][morphed], store.weight_length[morphed]
        weights = rows_of_ranges(starts, lengths)
        store.weights[weights] = 0
        store.changes.weights.add_many(weights)
        store.weight_pool.give(starts, lengths)
    store.nodes["joints"][rows] = store.nodes["morphs"][rows] = NONE
    store.joint_length[rows] = store.weight_length[rows] = 0
