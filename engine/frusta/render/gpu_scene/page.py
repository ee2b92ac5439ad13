"""As many of a scene's instances as fit in one storage binding."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.replay import PARTS, replays_in_parts
from frusta.gpu.table import Indices, Rows, SyncPass, Table, is_empty, rows_within
from frusta.render.gpu_scene.cull_items import Capacity, CullItems
from frusta.render.gpu_scene.groups import DrawGroup
from frusta.render.gpu_scene.ordering import slot_positions
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.gpu_scene.scratch import Scratch
from frusta.render.layouts import APPEARANCE, CELL, CELL_ROW, CULL_ITEM, DRAW_BATCH, SHAPE, WORLD

if TYPE_CHECKING:
    from frusta.scene.storage.store import Store

_MOST_SLOTS = 1 << 21
_MOST_MERGED_TRIANGLES = 1 << 21
_SORT_EVERY = 16


def slots_per_page(gpu: Gpu) -> int:
    """Return how many instances a page holds."""
    return min(_MOST_SLOTS, gpu.binding_bytes // WORLD.size)


class Page:
    """The slots from `first` on: their columns, transforms, items, cells and runs. A page is culled and drawn alone."""

    def __init__(self, gpu: Gpu, first: int) -> None:
        self._gpu = gpu
        self.first = self.end = first
        self.cull_items = CullItems(
            min(_MOST_MERGED_TRIANGLES, gpu.binding_bytes // 64), PARTS if replays_in_parts(gpu) else 1
        )
        self.scratch = Scratch(gpu, Capacity(), 0)
        self.cell_count = 0
        self._uniform = gpu.device.create_buffer_with_data(data=np.full(4, first, np.uint32), usage=UNIFORM)
        self._tables = {
            name: Table(gpu, row_bytes, f"the instances' {name}")
            for name, row_bytes in {
                "positions": 24,
                "shapes": SHAPE.size,
                "appearances": APPEARANCE.size,
                "worlds": WORLD.size,
                "cull_items": CULL_ITEM.size,
                "cells": CELL_ROW.size,
                "draw_batches": DRAW_BATCH.size,
            }.items()
        }
        self._place, self._place_stamped = (
            RowKernel(gpu, "gpu_scene/place.wgsl"),
            RowKernel(gpu, "gpu_scene/place.wgsl"),
        )
        self._fit, self._fit_stamped = (
            RowKernel(gpu, "gpu_scene/fit_cells.wgsl"),
            RowKernel(gpu, "gpu_scene/fit_cells.wgsl"),
        )
        self._generation = 0
        self._moves = 0

    def resources(self) -> dict[str, wgpu.GPUBuffer]:
        """Return its buffers by their names in the shaders."""
        buffers = {name: table.buffer for name, table in self._tables.items()}
        return buffers | {
            "page": self._uniform,
            "scratch": self.scratch.buffer,
            "regions": self.scratch.regions,
            "dispatches": self.scratch.dispatches,
        }

    def own(self, rows: Rows) -> Rows:
        """Return those of the scene's slots that are this page's, counted from its start."""
        return rows_within(rows, self.first, self.end)

    def upload(self, commands: SyncPass, name: str, column: NDArray[Any], rows: Rows) -> None:
        """Upload this page's part of one of the scene's columns."""
        if not is_empty(rows):
            self._tables[name].upload(commands, column[self.first : self.end], self.own(rows))

    def regroup(
        self,
        store: "Store",
        slots: Indices,
        keys: NDArray[np.int64],
        describe: Callable[[int], DrawGroup],
        sides: int,
        canonical: bool,
    ) -> None:
        """Seat the page's slots whose groups have changed."""
        cull_items, locate = self.cull_items, self._locator(store)
        newcomers = cull_items.assign(slots, keys, describe) if len(slots) else slots
        if (
            canonical
            or not cull_items.generation
            or sides != cull_items.capacity.sides
            or not cull_items.insert(newcomers, locate)
        ):
            cull_items.lay_out(sides, locate, canonical)

    def move(
        self,
        commands: SyncPass,
        store: "Store",
        rows: Rows,
        stamp: int | None,
        shared: Mapping[str, Resource],
    ) -> None:
        """Place the slots that changed, and with a stamp those of the nodes that have it; then fit their cells."""
        cull_items, count = self.cull_items, self.end - self.first
        everything = self._tables["worlds"].reserve(count) or rows is None
        moved = slice(0, count) if everything or rows is None else rows
        if not is_empty(moved):
            cull_items.note_moved(moved)
        if stamp is not None:
            cull_items.note_moved(None)
        self._moves += 1
        if self._moves % _SORT_EVERY == 0:
            cull_items.sort_loose_groups(self._locator(store))

        changed_items = self._upload_layout(commands)
        resources = {**shared, **self.resources()}
        if stamp is not None and not everything:
            self._place_stamped.set_stamped(count, stamp)
            self._place_stamped.run(commands.compute, resources)
        if not is_empty(moved):
            self._place.set_rows(moved)
            self._place.run(commands.compute, resources)

        if everything or changed_items is None or 2 * _length(moved) > count:
            cells: slice | Indices = slice(0, self.cell_count)
        else:
            cells = self.cells_of(np.concatenate([cull_items.items_of(moved), changed_items]))
            if stamp is not None:
                self._fit_stamped.set_stamped(self.cell_count, stamp)
                self._fit_stamped.run(commands.compute, resources)
        if not is_empty(cells):
            self._fit.set_rows(cells)
            self._fit.run(commands.compute, resources)

    def cells_of(self, items: NDArray[Any]) -> Indices:
        """Return the cells that hold these items."""
        if len(items) < self.cell_count // 64:
            return np.unique(items // CELL).astype(np.intp)
        marked = np.zeros(self.cell_count, bool)
        marked[items // CELL] = True
        return np.flatnonzero(marked)

    def _locator(self, store: "Store") -> Callable[[NDArray[Any]], NDArray[np.float64]]:
        return lambda slots: slot_positions(store, slots + self.first)

    def _upload_layout(self, commands: SyncPass) -> Indices | None:
        """Upload the items and runs that changed, and return those items, or None for all."""
        cull_items = self.cull_items
        changed, cull_items.changed_items = cull_items.changed_items, []
        rows = None if changed is None else np.unique(np.concatenate(changed)) if changed else np.zeros(0, np.intp)
        draw_batches = cull_items.draw_batches.take_changes()
        if rows is None or draw_batches is not None or len(rows):
            slots = self.end - self.first if cull_items.any_clustered else 0
            if self._generation != cull_items.generation or slots > self.scratch.clustered_slots:
                if self._generation != cull_items.generation:
                    # New buffers, so that a draw which is encoded and not yet submitted keeps the layout that it had.
                    for name in ("cull_items", "cells", "draw_batches"):
                        self._tables[name].renew()
                self._generation = cull_items.generation
                self.scratch = Scratch(self._gpu, cull_items.capacity, 2 * slots)
                self._tables["cells"].reserve(cull_items.capacity.items // CELL)
            self._tables["cull_items"].upload(commands, cull_items.rows, rows)
            if draw_batches is not None:
                self._tables["draw_batches"].upload(commands, *draw_batches)
            self.cell_count = -(-cull_items.end // CELL)
            self.scratch.set_counts(self.cell_count, len(cull_items.draw_batches))
        return rows


def _length(rows: slice | NDArray[Any]) -> int:
    return rows.stop - rows.start if isinstance(rows, slice) else len(rows)
