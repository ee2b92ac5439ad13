"""The part of a handle that chooses materials and tints."""

from dataclasses import replace
from typing import Any

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.base.colors import as_color
from frusta.scene.base.values import (
    Array,
    Vec4,
    as_choice,
)
from frusta.scene.handle import Handle
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import (
    GROUP,
    MODEL_ROOT,
    NONE,
)

WHITE = (1.0, 1.0, 1.0, 1.0)


def as_tint(value: Any) -> Vec4:
    """A colour that multiplies a material's. It may brighten, as far as float16 goes."""
    if isinstance(value, (tuple, list)) and all(type(item) is int for item in value):
        return as_color(value)
    return as_color(value, high=65504.0)


class NodeAppearance(Handle):
    """The material, tint and material variant of a `Node`."""

    __slots__ = ()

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
