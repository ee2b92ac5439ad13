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
from frusta.scene.instancing.restyling import WHITE, affected_rows, model_root, own_rows, restyle, styled_rows
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import (
    MODEL_ROOT,
    NONE,
)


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
        """The material of what it draws, or of the first part of that. Assigning None gives a model its own again."""
        store, row = self._store, self._live_row()
        if drawn := self._materials_of(self._drawn_rows()):
            return drawn[0]
        overrides = store.overrides.get(model_root(store, row))
        override = overrides.settings.get(("material", self._serial)) if overrides else None
        return override.value if override else None

    @material.setter
    def material(self, value: Material | None) -> None:
        row, checked = self._live_row(), self._scene._material_or_default(value)
        restyle(self._store, row, "material", value, checked)

    @property
    def materials(self) -> list[Material]:
        """The materials of all its parts, or, if it draws nothing itself, of everything below it."""
        return self._materials_of(affected_rows(self._store, self._live_row()))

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
        """A linear RGBA factor on the material's base colour, for recolouring. Assigning None takes it off."""
        slots = self._styled_slots()
        return tuple(self._store.appearance["color"][slots[0]].tolist()) if len(slots) else WHITE

    @color.setter
    def color(self, value: Any) -> None:
        store, row, tint = self._store, self._live_row(), None if value is None else as_tint(value)
        slot = store.own_slot.item(row)
        if slot != NONE and store.first_child.item(row) == NONE and model_root(store, row) == NONE:
            store.set_color(slot, tint or WHITE)
        else:
            restyle(store, row, "color", tint, WHITE)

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
            if row in store.overrides:
                store.overrides[row].record("variant", self._serial, row, value)
            if isinstance(group := store.groups.get(row), ArticulatedGroup):
                group.variant, group.variant_came_last = value, True

    def _styled_slots(self) -> Array:
        return self._store.slots_of(styled_rows(self._store, self._live_row()))

    def _drawn_rows(self) -> Array:
        rows = own_rows(self._store, self._live_row())
        drawn: Array = rows[self._store.mesh_of[rows] != NONE]
        return drawn
