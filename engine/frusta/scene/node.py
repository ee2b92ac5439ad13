"""The handle through which one object of a scene is read and changed."""

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.values import (
    Array,
    as_flag,
    as_floats,
    as_integer,
    as_text,
)
from frusta.scene.instancing.restyling import WHITE, affected_rows
from frusta.scene.joints import Joints
from frusta.scene.node_extras import NodeExtras
from frusta.scene.node_transform import NodeTransform
from frusta.scene.playback import AnimationLayer, Playback
from frusta.scene.spatial.bounds import exact_bounds, visible_slots
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import (
    CASTS_SHADOW,
    GROUP,
    INTERNAL,
    NONE,
    SHADOW_ONLY,
    VISIBLE,
)


class Node(NodeTransform, NodeExtras, Playback):
    """One object in a scene's tree, from `Scene.add` or `Scene.add_model`.

    Arrays that it returns are copies: assign to the attribute to make a change. Once the object is removed, any use
    but `alive` raises ValueError.

    `material`, `color` and `label`, when set on a node that draws nothing itself, reach everything below it;
    but a model's material and colour spare what has been attached to it. `layers`, `casts_shadow` and `shadow_only`
    always reach everything.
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
            extras = {field: self._extra(field) for field in ("spin", "frame", "custom") if len(rows)}
            store.detach_mesh(row)
            if value is not None:
                edits.attach_mesh(store, row, value, material or self._scene._default_material, color)
                for field, kept in extras.items():
                    if kept.any():
                        self._set_extra(field, kept)

    @property
    def label(self) -> int:
        """The number that stands for this node in the `label` output; 0 for none."""
        return int(self._store.labels[self._live_row()])

    @label.setter
    def label(self, value: int) -> None:
        store, rows, label = self._store, affected_rows(self._store, self._live_row()), as_integer(value, "label")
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
    def joints(self) -> Joints:
        """A placed robot's joint positions, to read and set by name; empty for anything else."""
        self._live_row()
        return Joints(self)

    def animation_layer(self, *joints: str) -> AnimationLayer:
        """The controls for playing clips on the named joints and all below them, over what the whole model plays.

        The same joints always give the same layer, and no joints give one for the whole model. Where layers overlap,
        the one with fewer nodes lies on top.
        """
        return AnimationLayer(self, joints)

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
