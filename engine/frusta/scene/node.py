"""The handle through which one object of a scene is read and changed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.colors import as_color
from frusta.scene.base.transform_values import as_matrix, as_quaternion
from frusta.scene.base.transforms import decompose
from frusta.scene.base.values import (
    FLOAT32_MAX,
    Array,
    Vec4,
    as_choice,
    as_flag,
    as_floats,
    as_integer,
    as_scale,
    as_text,
    as_vector,
    check_finite,
)
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.playback import Playback
from frusta.scene.spatial.bounds import exact_bounds, visible_slots
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import (
    CASTS_SHADOW,
    GROUP,
    INTERNAL,
    MODEL_ROOT,
    NODE,
    NONE,
    SHADOW_ONLY,
    VISIBLE,
    offset_of,
    packer,
)

WHITE = (1.0, 1.0, 1.0, 1.0)
_ROW_BYTES = NODE.itemsize
_POSITION, _ROTATION, _SCALE = packer(NODE, "position"), packer(NODE, "rotation"), packer(NODE, "scale", "shear")
_TRANSFORM = packer(NODE, "position", "rotation", "scale", "shear")
_ROTATION_AT, _SCALE_AT = offset_of(NODE, "rotation"), offset_of(NODE, "scale")  # the position begins the row


def as_transform(matrix: Any) -> edits.Transform:
    """A matrix as position, rotation, scale and shear."""
    numbers = np.concatenate(decompose(as_matrix(matrix)))
    check_finite(numbers, "the matrix's scale")
    return tuple(numbers.tolist())


def as_tint(value: Any) -> Vec4:
    """A colour that multiplies a material's. It may brighten, as far as float16 goes."""
    if isinstance(value, (tuple, list)) and all(type(item) is int for item in value):
        return as_color(value)
    return as_color(value, high=65504.0)


class Node(Playback):
    """One object in a scene's tree, from `Scene.add` or `Scene.add_model`.

    Arrays that it returns are copies: assign to the attribute to make a change. Once the object is removed, any use
    but `alive` raises ValueError.

    `material`, `color` and `label`, when set on a node that draws nothing itself, reach everything below it.
    `layers`, `casts_shadow` and `shadow_only` always do.
    """

    __slots__ = ()

    @property
    def id(self) -> int:
        """The number that stands for this node in the `instance` output."""
        return int(self._store.ids[self._live_row()])

    @property
    def name(self) -> str:
        """Any text; `Scene.find` looks for it."""
        return str(self._store.names[self._live_row()])

    @name.setter
    def name(self, value: str) -> None:
        self._store.names[self._live_row()] = as_text(value, "name")
        self._store.tree_version += 1

    @property
    def position(self) -> Array:
        """The (3,) translation in the parent's space."""
        return np.array(_POSITION.unpack_from(self._store.node_bytes, self._live_row() * _ROW_BYTES))

    @position.setter
    def position(self, value: Any) -> None:
        # Games call this thousands of times a frame, so the common cases avoid NumPy and further calls.
        store, row, kind = self._store, self._row, type(value)
        if store.serials.item(row) != self._serial:
            self._live_row()
        try:
            x, y, z = value if kind is tuple or kind is list else value.tolist()
            plain = math.hypot(x, y, z) <= FLOAT32_MAX
        except (TypeError, ValueError, AttributeError, OverflowError):
            plain = False
        if not plain:
            x, y, z = as_vector(value, "position")
        _POSITION.pack_into(store.node_bytes, row * _ROW_BYTES, x, y, z)
        store.changes.nodes.add(row)

    @property
    def rotation(self) -> Array:
        """The (4,) unit quaternion, xyzw. Any non-zero one may be assigned."""
        return np.array(_ROTATION.unpack_from(self._store.node_bytes, self._live_row() * _ROW_BYTES + _ROTATION_AT))

    @rotation.setter
    def rotation(self, value: Any) -> None:
        store, row = self._store, self._live_row()
        _ROTATION.pack_into(store.node_bytes, row * _ROW_BYTES + _ROTATION_AT, *as_quaternion(value))
        store.changes.nodes.add(row)

    @property
    def scale(self) -> Array:
        """The (3,) scale. One number may be assigned; assigning drops any shear that `matrix` brought."""
        return np.array(_SCALE.unpack_from(self._store.node_bytes, self._live_row() * _ROW_BYTES + _SCALE_AT)[:3])

    @scale.setter
    def scale(self, value: Any) -> None:
        store, row, (x, y, z) = self._store, self._live_row(), as_scale(value)
        _SCALE.pack_into(store.node_bytes, row * _ROW_BYTES + _SCALE_AT, x, y, z, 0, 0, 0)
        store.has_mirrors = store.has_mirrors or x * y * z < 0
        store.changes.nodes.add(row)

    @property
    def matrix(self) -> Array:
        """The (4, 4) parent-from-node matrix. Any affine matrix may be assigned, sheared or mirrored."""
        matrix: Array = self._store.local_matrices(np.array([self._live_row()]))[0]
        return matrix

    @matrix.setter
    def matrix(self, value: Any) -> None:
        self._set_transform(as_transform(value))

    def _set_transform(self, transform: edits.Transform) -> None:
        store, row = self._store, self._live_row()
        _TRANSFORM.pack_into(store.node_bytes, row * _ROW_BYTES, *transform)
        store.has_mirrors = store.has_mirrors or math.prod(transform[7:10]) < 0
        store.changes.nodes.add(row)

    @property
    def world_matrix(self) -> Array:
        """The (4, 4) world-from-node matrix."""
        matrix: Array = self._store.world_matrices([self._live_row()])[0]
        return matrix

    @property
    def parent(self) -> "Node | None":
        """The node above, or None. Assigning keeps the local transform, so the node moves with its new parent."""
        parent = self._store.parent_of.item(self._live_row())
        return None if parent == NONE else self._scene._handle(parent)

    @parent.setter
    def parent(self, value: "Node | None") -> None:
        tree.reparent(self._store, self._live_row(), self._scene._parent_row(value))

    @property
    def children(self) -> list["Node"]:
        """The nodes directly below, in the order in which they came. For very many, see `Scene.list_children`."""
        return list(self._scene.list_children(self))

    @property
    def has_children(self) -> bool:
        """Whether `children` has any, without listing them."""
        store = self._store
        first = store.first_child.item(self._live_row())
        return first != NONE and (not store.cpu_flags.item(first) & INTERNAL or bool(self._scene.list_children(self)))

    def find(self, name: str) -> "Node | None":
        """The nearest node of that name at or below this one, such as a joint of one copy of a model."""
        store, rows = self._store, tree.subtree(self._store, self._live_row())
        found = rows[
            (store.names[rows] == np.array(as_text(name, "name"), object)) & (store.cpu_flags[rows] & INTERNAL == 0)
        ]
        return self._scene._handle(int(found[0])) if len(found) else None

    @property
    def visible(self) -> bool:
        """This node's own switch. Hiding a node hides all below it, lights included."""
        return bool(self._store.flags_of.item(self._live_row()) & VISIBLE)

    @visible.setter
    def visible(self, value: bool) -> None:
        if as_flag(value, "visible") != self.visible:
            self._store.flags_of[self._row] ^= VISIBLE
            self._store.changes.nodes.add(self._row)

    @property
    def casts_shadow(self) -> bool:
        """Whether it is drawn into shadow maps."""
        return bool(self._store.flags_of.item(self._live_row()) & CASTS_SHADOW)

    @casts_shadow.setter
    def casts_shadow(self, value: bool) -> None:
        rows = tree.subtree(self._store, self._live_row())
        edits.set_flag(self._store, rows, CASTS_SHADOW, as_flag(value, "casts_shadow"))

    @property
    def shadow_only(self) -> bool:
        """Whether it is left out of all but shadow maps, as a first-person player's body or a simpler stand-in is."""
        return bool(self._store.flags_of.item(self._live_row()) & SHADOW_ONLY)

    @shadow_only.setter
    def shadow_only(self, value: bool) -> None:
        rows = tree.subtree(self._store, self._live_row())
        edits.set_flag(self._store, rows, SHADOW_ONLY, as_flag(value, "shadow_only"))

    @property
    def layers(self) -> int:
        """A 32-bit mask. A camera sees the node if its own mask shares a bit with this one."""
        return int(self._store.layers_of[self._live_row()])

    @layers.setter
    def layers(self, value: int) -> None:
        edits.set_layers(self._store, tree.subtree(self._store, self._live_row()), as_integer(value, "layers"))

    @property
    def mesh(self) -> Mesh | None:
        """What it draws, or the first part of that. Assigning replaces the mesh and keeps id and material."""
        rows = self._drawn_rows()
        return self._store.mesh_registry[self._store.mesh_of.item(rows[0])] if len(rows) else None

    @mesh.setter
    def mesh(self, value: Mesh | None) -> None:
        store, row = self._store, self._live_row()
        if value is not None and not isinstance(value, Mesh):
            raise TypeError(f"mesh must be a Mesh or None, not {type(value).__name__}")
        rows = self._drawn_rows()
        if store.cpu_flags[row] & GROUP or len(rows) > (store.own_slot[row] != NONE):
            raise ValueError("the mesh of instances, or of a node with several parts, cannot be replaced")
        if value is not self.mesh:
            material = store.material_registry[store.material_of.item(row)] if len(rows) else None
            color = self.color if len(rows) else WHITE
            store.detach_mesh(row)
            if value is not None:
                edits.attach_mesh(store, row, value, material or self._scene._default_material, color)

    @property
    def material(self) -> Material | None:
        """The material of what it draws, or of the first part of that."""
        return next(iter(self._materials_of(self._drawn_rows())), None)

    @material.setter
    def material(self, value: Material | None) -> None:
        store, rows, material = self._store, self._affected_rows(), self._scene._material_or_default(value)
        edits.set_material(store, rows, material)
        for row in rows[store.cpu_flags[rows] & GROUP != 0].tolist():
            if isinstance(group := store.groups[row], ArticulatedGroup):
                group.material, group.variant_came_last = material, False

    @property
    def materials(self) -> list[Material]:
        """The materials of all its parts, or, if it draws nothing itself, of everything below it."""
        return self._materials_of(self._affected_rows())

    def _materials_of(self, rows: Array) -> list[Material]:
        store, materials = self._store, []
        indices = store.material_of[rows]
        for index in dict.fromkeys(indices[indices != NONE].tolist()):
            materials.append(store.material_registry[index])
            if materials[-1] is self._scene._default_material:
                # Nodes added without a material share one, until someone asks for it and so might edit it.
                materials[-1] = Material()
                edits.set_material(store, rows[indices == index], materials[-1])
        return materials

    @property
    def color(self) -> Vec4:
        """A linear RGBA factor on the material's base colour, for recolouring without a new material."""
        slots = self._store.slots_of(self._affected_rows())
        return tuple(self._store.appearance["color"][slots[0]].tolist()) if len(slots) else WHITE

    @color.setter
    def color(self, value: Any) -> None:
        store, row, tint = self._store, self._live_row(), as_tint(value)
        if (slot := store.own_slot.item(row)) != NONE and store.first_child.item(row) == NONE:
            store.set_color(slot, tint)
        else:
            edits.set_appearance(store, store.slots_of(self._affected_rows()), "color", tint)

    @property
    def label(self) -> int:
        """The number that stands for this node in the `label` output; 0 for none."""
        return int(self._store.labels[self._live_row()])

    @label.setter
    def label(self, value: int) -> None:
        store, rows, label = self._store, self._affected_rows(), as_integer(value, "label")
        store.labels[rows] = label
        edits.set_appearance(store, store.slots_of(rows), "label", label)

    @property
    def morph_weights(self) -> Array:
        """How much of each of its mesh's morph targets is applied."""
        found = (self._store.morph_weights(row) for row in self._drawn_rows().tolist())
        return max((weights.copy() for weights in found if weights is not None), key=len, default=np.empty(0, "f4"))

    @morph_weights.setter
    def morph_weights(self, value: ArrayLike) -> None:
        store, count = self._store, len(self.morph_weights)
        if not count:
            raise ValueError(f"{self!r} has no morph targets")
        given = as_floats(value, "morph_weights", (count,))
        for row in self._drawn_rows().tolist():
            if (weights := store.morph_weights(row)) is not None:
                weights[:] = given[: len(weights)]
                store.changes.weights.add_many(store.nodes["morphs"][row] + np.arange(len(weights)))

    @property
    def variants(self) -> list[str]:
        """The names of the material variants of a placed model."""
        placement = self._store.placements.get(self._live_row())
        return list(placement.variants) if placement else []

    @property
    def variant(self) -> str | None:
        """The material variant in use; None for the model's own materials."""
        placement = self._store.placements.get(self._live_row())
        return placement.variant if placement else None

    @variant.setter
    def variant(self, value: str | None) -> None:
        store, row, variants = self._store, self._live_row(), self.variants
        if value is not None:
            if not variants:
                raise ValueError(f"{self!r} has no material variants")
            as_choice(value, "variant", tuple(variants))
        if variants:
            rows = tree.subtree(store, row)
            for other in rows[1:][store.cpu_flags[rows[1:]] & MODEL_ROOT != 0].tolist():  # models attached to this one
                rows = np.setdiff1d(rows, tree.subtree(store, other))
            edits.set_variant(store, rows, value)
            store.placements[row] = replace(store.placements[row], variant=value)
            if isinstance(group := store.groups.get(row), ArticulatedGroup):
                group.variant, group.variant_came_last = value, True

    def bounds(self) -> Array:
        """The (2, 3) world box round what is visible of this node and all below it.

        If none of it is visible the hidden things count, and if it draws nothing the box is its own position.
        """
        return self._bounds_of(self._store.slots_of(tree.subtree(self._store, self._live_row())))

    def _bounds_of(self, slots: Array) -> Array:
        visible = visible_slots(self._store, slots)
        box = exact_bounds(self._store, visible if len(visible) else slots)
        return np.tile(self.world_matrix[:3, 3], (2, 1)) if box is None else box

    def drawn_ids(self) -> Array:
        """Every id that this node and all below it can have in the `instance` output."""
        slots = self._store.slots_of(tree.subtree(self._store, self._live_row()))
        return np.unique(self._store.appearance["id"][slots])

    def remove(self) -> None:
        """Remove this node, all below it, and the lights that they carry."""
        row = self._live_row()
        if not edits.remove_leaf(self._store, row):
            self._scene._remove_subtree(row)

    def _own_rows(self) -> Array:
        """This node's row, and those of its internal descendants."""
        store, row = self._store, self._live_row()
        return np.array([row]) if store.first_child.item(row) == NONE else tree.subtree(store, row, parts_only=True)

    def _drawn_rows(self) -> Array:
        rows = self._own_rows()
        drawn: Array = rows[self._store.mesh_of[rows] != NONE]
        return drawn

    def _affected_rows(self) -> Array:
        """The rows that a new material, colour or label applies to: its own if it draws, else its whole subtree."""
        store, rows = self._store, self._own_rows()
        draws = store.cpu_flags.item(self._row) & GROUP or (store.mesh_of[rows] != NONE).any()
        return rows if draws else tree.subtree(store, self._row)
