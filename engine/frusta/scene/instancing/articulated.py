"""Instances of a model that is animated, skinned or morphed."""

from copy import copy
from typing import Self

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.base.values import Array
from frusta.scene.instancing.placing import Animators, instantiate, release_copies
from frusta.scene.instancing.template import Template
from frusta.scene.instancing.values import InstanceValues
from frusta.scene.storage import edits
from frusta.scene.storage.changes import Rows
from frusta.scene.storage.columns import put
from frusta.scene.storage.rows import VISIBLE
from frusta.scene.storage.store import Store


class ArticulatedGroup:
    """An instance group stored as a tree of internal nodes for each copy, whose root holds the copy's transform."""

    def __init__(self, row: int, template: Template, animators: Animators) -> None:
        self.row, self.template, self._animators = row, template, animators
        self.copies = np.empty(0, np.intp)  # numbers in the template's animator
        #: What copies added later get in place of the model's materials: the material, then the variant if newer.
        self.material: Material | None = None
        self.variant: str | None = None
        self.variant_came_last = False

    @property
    def count(self) -> int:
        """The number of copies."""
        return len(self.copies)

    def all_slots(self) -> Array:
        """An empty array: every slot belongs to one of the copies' own nodes."""
        return np.empty(0, np.uint32)

    def _rows(self, rows: Rows, columns: Array | int | slice) -> Array:
        if not self.count:
            return np.empty((0, self.template.size), np.intp)[:, columns]
        table: Array = self._animators[self.template].rows[:, columns]
        return table[self.copies[rows]]

    def slots_at(self, store: Store, rows: Rows) -> Array:
        """(len(rows), parts) slots of some copies."""
        slots: Array = store.own_slot[self._rows(rows, self.template.drawables)]
        return slots

    def read(self, store: Store, field: str) -> Array:
        """A fresh column of the copies' "position", "rotation", "scale", "color", "id" or "label"."""
        everything = slice(0, self.count)
        if field == "color":
            return np.array(store.appearance["color"][self.slots_at(store, everything)[:, 0]])
        column = store.ids if field == "id" else store.labels if field == "label" else store.nodes[field]
        return np.array(column[self._rows(everything, 0)])

    def first_slots(self, store: Store) -> Array:
        """One slot of each copy."""
        return self.slots_at(store, slice(0, self.count))[:, 0]

    def write(self, store: Store, rows: Rows, values: InstanceValues) -> None:
        """Write the columns that `values` has to some copies."""
        roots = self._rows(rows, 0)
        given = {"position": values.positions, "rotation": values.rotations, "scale": values.scales}
        for field, column in given.items():
            if column is not None:
                put(store.nodes[field], roots, column)
        if any(column is not None for column in given.values()):
            store.changes.nodes.add_many(roots)
            store.has_mirrors = store.has_mirrors or values.mirrored()
        if values.colors is not None:
            edits.set_appearance(store, self.slots_at(store, rows), "color", values.colors[:, None])
        if values.labels is not None:
            store.labels[roots] = values.labels
            edits.set_appearance(store, self.slots_at(store, rows), "label", values.labels[:, None])
        for field, column in values.extras.items():
            store.extras.write(self.slots_at(store, rows), field, column[:, None])

    def set_material(self, store: Store, material: Material | None) -> None:
        """Give all copies, present and to come, one material; or with None, the model's own."""
        self.material, self.variant_came_last = material, material is None
        drawn = self._rows(slice(None), self.template.drawables)
        for number, part in enumerate(self.template.parts):
            edits.set_material(store, drawn[:, self.template.part_of == number].ravel(), material or part.material)
        if material is None:
            edits.set_variant(store, drawn.ravel(), self.variant)

    def append(self, store: Store, count: int, values: InstanceValues) -> Array:
        """Add copies after the others, and return their ids."""
        flags, layers = store.flags_of.item(self.row) | VISIBLE, store.layers_of.item(self.row)
        rows, copies = instantiate(store, self._animators, self.template, count, self.row, flags, layers, internal=True)
        self.copies = np.concatenate([self.copies, copies])
        self.write(store, slice(self.count - count, self.count), values)
        if self.material is not None:
            edits.set_material(store, rows.ravel(), self.material)
        if self.variant_came_last:
            edits.set_variant(store, rows.ravel(), self.variant)
        ids: Array = store.ids[rows[:, 0]]
        return ids

    def remove(self, store: Store, rows: Array) -> None:
        """Remove copies, given sorted and without repeats. The others keep their order."""
        nodes = self._rows(rows, slice(None))
        release_copies(store, self._animators, self.template, self.copies[rows])
        self.copies = np.delete(self.copies, rows)
        edits.remove_rows(store, nodes[:, 0].tolist(), nodes.ravel(), edits.own_slots(store, nodes.ravel()))

    def release(self, store: Store) -> None:
        """Take all copies out of their animator."""
        release_copies(store, self._animators, self.template, self.copies)

    def copy(self) -> Self:
        """An independent copy."""
        return copy(self)
