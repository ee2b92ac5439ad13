"""Instances of a mesh, or of a model whose parts do not move."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from frusta.scene.assets.parts import Part
from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import Array
from frusta.scene.instancing.values import InstanceValues
from frusta.scene.storage import tree
from frusta.scene.storage.changes import Rows, as_slice, count_of, indices_of
from frusta.scene.storage.columns import put
from frusta.scene.storage.rows import HAS_ATTACHMENTS, INTERNAL, VISIBLE
from frusta.scene.storage.store import ExternalTransforms, Store

BUFFER_STRIDES = {"position": 16, "matrix": 64}
_NO_BOX = np.array([[np.inf] * 3, [-np.inf] * 3])


@dataclass(frozen=True, eq=False)
class BufferSource:
    """The arguments of `Instances.use_buffer`."""

    buffer: Any
    offset_bytes: int
    layout: str
    box: Array | None


class RigidGroup:
    """An instance group stored as slots: an internal node for each part, and a slot for each part of each copy."""

    def __init__(self, store: Store, row: int, parts: Sequence[Part], transforms: tuple[Array, ...] | None) -> None:
        self.row, self.count = row, 0
        self.part_rows = _add_part_rows(store, row, parts, transforms)
        self.source: BufferSource | None = None
        self._slots = np.empty((len(parts), 0), np.uint32)  # with room to spare
        self._contiguous = True  # each part's slots are consecutive, so slices can stand for them
        # Bounds on the copies' positions, scales and rotations. Edits only widen them; `tighten` measures them again.
        self.box, self.max_scale, self.rotated = _NO_BOX, np.zeros(3), False
        self._box_is_tight = self._shape_is_tight = True
        #: Whether those bounds may be too small, and need `tighten` before they are used.
        self.unmeasured = False

    @property
    def slots(self) -> Array:
        """(parts, count) slots, in the user's order."""
        return self._slots[:, : self.count]

    def all_slots(self) -> Array:
        """Every slot of the group."""
        return self.slots.ravel()

    def slots_at(self, store: Store, rows: Array) -> Array:
        """Every slot of some copies."""
        return self.slots[:, rows].ravel()

    def _slots_of_part(self, part: int, rows: Rows) -> Rows:
        if not self._contiguous or not self.count:
            return self._slots[part, rows].astype(np.intp)
        first = int(self._slots[part, 0])
        return slice(first + rows.start, first + rows.stop) if isinstance(rows, slice) else rows + first

    def read(self, store: Store, field: str) -> Array:
        """A fresh column of the copies' "position", "rotation", "scale", "color", "id" or "label"."""
        table = store.shape if field in ("rotation", "scale") else store.appearance
        column = store.position if field == "position" else table[field]
        return np.array(column[self._slots_of_part(0, slice(0, self.count))])

    def first_slots(self, store: Store) -> Array:
        """One slot of each copy."""
        first: Array = self.slots[0]
        return first

    def write(self, store: Store, rows: Rows, values: InstanceValues) -> None:
        """Write the columns that `values` has to some copies."""
        if not count_of(rows):
            return
        changes = store.changes
        for part in range(len(self.part_rows)):
            slots = self._slots_of_part(part, rows)
            if values.positions is not None:
                put(store.position, slots, values.positions)
                changes.position.add_many(slots)
            for field, column in (("rotation", values.rotations), ("scale", values.scales)):
                if column is not None:
                    put(store.shape[field], slots, column)
            if values.rotations is not None or values.scales is not None:
                changes.shape.add_many(slots)
            if values.colors is not None:
                put(store.appearance["color"], slots, values.colors)
            if values.labels is not None:
                store.appearance["label"][slots] = values.labels
            if values.colors is not None or values.labels is not None:
                changes.appearance.add_many(slots)
            for field, column in values.extras.items():
                store.extras.write(slots, field, column)
        store.has_mirrors = store.has_mirrors or values.mirrored()
        store.has_colors = store.has_colors or values.colored()
        self._widen(store, values, everything=isinstance(rows, slice) and count_of(rows) == self.count)

    def _widen(self, store: Store, values: InstanceValues, everything: bool) -> None:
        wider = False
        if values.box is not None:
            union = _union(self.box, values.box)
            wider = bool((union != self.box).any())
            self.box, self._box_is_tight = values.box if everything else union, everything
        if values.scales is not None:
            max_scale = np.maximum(self.max_scale, np.abs(box_of(values.scales)).max(axis=0))
            wider = wider or bool((max_scale != self.max_scale).any())
            self.max_scale, self._shape_is_tight = max_scale, False
        if values.rotations is not None:
            wider, self.rotated, self._shape_is_tight = wider or not self.rotated, True, False
        if wider:
            store.changes.groups.add(self.row)

    def tighten(self, store: Store) -> None:
        """Measure the copies again, so that `box`, `max_scale` and `rotated` are exact."""
        if not self.count:
            self.box, self.max_scale, self.rotated = _NO_BOX, np.zeros(3), False
        elif not (self._box_is_tight and self._shape_is_tight):
            slots = self._slots_of_part(0, slice(0, self.count))
            if not self._box_is_tight:
                self.box = box_of(store.position[slots])
            if not self._shape_is_tight:
                shapes = store.shape[slots]
                self.max_scale = np.abs(box_of(np.ascontiguousarray(shapes["scale"]))).max(axis=0)
                self.rotated = any(shapes["rotation"][:, axis].any() for axis in range(3))
        self._box_is_tight = self._shape_is_tight = True
        self.unmeasured = False

    def append(self, store: Store, count: int, values: InstanceValues, *, with_ids: bool = True) -> Array:
        """Add copies after the others, and return their ids."""
        self._check_source(self.source, self.count + count)
        store.reserve("slot", store.slot_pool.top_after(count * len(self.part_rows)))
        first = store.take_ids(count) if with_ids else 0
        ids = np.arange(first, first + count, dtype=np.uint32) if with_ids else np.zeros(count, np.uint32)
        if not count:
            return ids
        rows = self._extend(count)
        for part, node in enumerate(self.part_rows.tolist()):
            slots = store.add_slots(node, ids)
            follows = not rows.start or (
                isinstance(slots, slice) and slots.start == self._slots[part, rows.start - 1] + 1
            )
            self._contiguous = self._contiguous and isinstance(slots, slice) and bool(follows)
            self._slots[part, rows] = indices_of(slots)
        if values.scales is None:
            self.max_scale, self._shape_is_tight = (
                np.maximum(self.max_scale, 1),
                self._shape_is_tight and self.count == count,
            )
        self.write(store, rows, values)
        store.changes.groups.add(self.row)
        self._publish(store)
        return ids

    def append_one(
        self, store: Store, color: tuple[float, ...], position: tuple[float, ...], shape: tuple[float, ...]
    ) -> None:
        """Add one copy of a single part, without an id, in a few microseconds."""
        at = self._extend(1).start
        self._slots[0, at] = store.add_slot(self.part_rows.item(0), 0, 0, color, position, shape)
        self._contiguous = self._box_is_tight = self._shape_is_tight = False
        self.unmeasured = True
        store.changes.groups.add(self.row)

    def _extend(self, count: int) -> slice:
        start, self.count = self.count, self.count + count
        if self.count > self._slots.shape[1]:
            longer = np.empty((len(self._slots), max(self.count, start * 4 // 3)), np.uint32)
            longer[:, :start] = self._slots[:, :start]
            self._slots = longer
        return slice(start, self.count)

    def remove(self, store: Store, rows: Array) -> None:
        """Remove copies, given sorted and without repeats. The others keep their order."""
        if not len(rows):
            return
        store.free_slots(self.slots_at(store, rows))
        first, left = int(rows[0]), self.count - len(rows)
        if len(rows) * 1000 < self.count - first:  # closing a few gaps by moving blocks beats a mask
            ends = [*rows[1:].tolist(), self.count]
            for slots in self._slots:
                for gone, (row, end) in enumerate(zip(rows.tolist(), ends, strict=True)):
                    slots[row - gone : end - gone - 1] = slots[row + 1 : end]
        else:
            keep = np.ones(self.count - first, bool)
            keep[rows - first] = False
            for slots in self._slots:
                slots[first:left] = slots[first : self.count][keep]
        at_an_end = isinstance(as_slice(rows), slice) and first in (0, left)
        self.count, self._contiguous = left, not left or (self._contiguous and at_an_end)
        self._box_is_tight = self._shape_is_tight = False
        if not left:
            self.tighten(store)
        self._publish(store)

    def use_buffer(self, store: Store, source: BufferSource | None) -> None:
        """Take the transforms from a GPU buffer, or with None from the slots again."""
        self._check_source(source, self.count)
        self.release(store)
        self.source = source
        store.changes.groups.add(self.row)
        self._publish(store)

    @staticmethod
    def _check_source(source: BufferSource | None, count: int) -> None:
        if source and (needed := source.offset_bytes + count * BUFFER_STRIDES[source.layout]) > source.buffer.size:
            raise ValueError(f"{count} instances need a buffer of {needed} bytes, and it has {source.buffer.size}")

    def _publish(self, store: Store) -> None:
        """Tell the store which slots the host's buffer places."""
        if source := self.source:
            for node, slots in zip(self.part_rows.tolist(), self.slots, strict=True):
                store.external[node] = ExternalTransforms(
                    source.buffer, source.offset_bytes, source.layout, slots.copy()
                )
            store.external_version += 1

    def release(self, store: Store) -> None:
        """Unregister the host's buffer, if there is one."""
        if self.source:
            for node in self.part_rows.tolist():
                del store.external[node]
            store.external_version += 1

    def copy(self) -> Self:
        """An independent copy."""
        duplicate = copy(self)
        duplicate._slots = self.slots.copy()
        return duplicate


def _add_part_rows(store: Store, parent: int, parts: Sequence[Part], transforms: tuple[Array, ...] | None) -> Array:
    rows, depth = store.take_nodes(len(parts)), tree.depth_below(store, parent)
    store.parent_of[rows], store.depth_of[rows] = parent, depth
    store.flags_of[rows], store.layers_of[rows] = store.flags_of[parent] | VISIBLE, store.layers_of[parent]
    store.mesh_of[rows] = [store.mesh_registry.acquire(part.mesh) for part in parts]
    store.material_of[rows] = [store.material_registry.acquire(part.material) for part in parts]
    store.cpu_flags[rows] = [INTERNAL | HAS_ATTACHMENTS if part.variants else INTERNAL for part in parts]
    store.variant_parts.update({row: part for row, part in zip(rows.tolist(), parts, strict=True) if part.variants})
    if transforms is not None:
        for field, column in zip(("position", "rotation", "scale", "shear"), transforms, strict=True):
            store.nodes[field][rows] = column
        store.has_mirrors = store.has_mirrors or bool((transforms[2].prod(axis=1) < 0).any())
    tree.link_many(store, rows, parent)
    store.max_depth = max(store.max_depth, depth)
    store.changes.nodes.add_many(rows)
    store.changes.drawables.add_many(rows)
    return rows


def _union(a: Array, b: Array) -> Array:
    return np.array([np.minimum(a[0], b[0]), np.maximum(a[1], b[1])])
