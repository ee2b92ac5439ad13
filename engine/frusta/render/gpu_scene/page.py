"""As many of a scene's instances as fit in one storage binding."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.replay import PARTS, replays_in_parts
from frusta.gpu.table import Commands, Indices, Rows, Table, is_empty, rows_within
from frusta.render.gpu_scene.cull_items import Batches, Room
from frusta.render.gpu_scene.groups import Group
from frusta.render.gpu_scene.ordering import places
from frusta.render.gpu_scene.row_kernel import Job
from frusta.render.gpu_scene.scratch import Scratch
from frusta.render.layouts import CELL, CELL_ROW, ITEM, LOOK, RUN, SHAPE, WORLD

if TYPE_CHECKING:
    from frusta.scene.storage.store import Store

_MOST_SLOTS = 1 << 21
_MOST_MERGED_TRIANGLES = 1 << 21
_TIGHTEN_EVERY = 16


def slots_per_page(gpu: Gpu) -> int:
    """Return how many instances a page holds."""
    return min(_MOST_SLOTS, gpu.binding_bytes // WORLD.size)


class Page:
    """The slots from `first` on: their columns, transforms, items, cells and runs. A page is culled and drawn alone."""

    def __init__(self, gpu: Gpu, first: int) -> None:
        self._gpu = gpu
        self.first = self.end = first
        self.batches = Batches(
            min(_MOST_MERGED_TRIANGLES, gpu.binding_bytes // 64), PARTS if replays_in_parts(gpu) else 1
        )
        self.scratch = Scratch(gpu, Room(), 0)
        self.cell_count = 0
        self._uniform = gpu.device.create_buffer_with_data(data=np.full(4, first, np.uint32), usage=UNIFORM)
        self._tables = {
            name: Table(gpu, row_bytes, f"the instances' {name}")
            for name, row_bytes in {
                "positions": 24,
                "shapes": SHAPE.size,
                "looks": LOOK.size,
                "worlds": WORLD.size,
                "items": ITEM.size,
                "cells": CELL_ROW.size,
                "runs": RUN.size,
            }.items()
        }
        self._place, self._place_stamped = Job(gpu, "gpu_scene/place.wgsl"), Job(gpu, "gpu_scene/place.wgsl")
        self._fit, self._fit_stamped = Job(gpu, "gpu_scene/fit_cells.wgsl"), Job(gpu, "gpu_scene/fit_cells.wgsl")
        self._generation = 0
        self._moves = 0

    def resources(self) -> dict[str, wgpu.GPUBuffer]:
        """Return its buffers by their names in the shaders."""
        buffers = {name: table.buffer for name, table in self._tables.items()}
        return buffers | {
            "page": self._uniform,
            "scratch": self.scratch.buffer,
            "plan": self.scratch.plan,
            "dispatches": self.scratch.dispatches,
        }

    def own(self, rows: Rows) -> Rows:
        """Return those of the scene's slots that are this page's, counted from its start."""
        return rows_within(rows, self.first, self.end)

    def upload(self, commands: Commands, name: str, column: NDArray[Any], rows: Rows) -> None:
        """Upload this page's part of one of the scene's columns."""
        if not is_empty(rows):
            self._tables[name].upload(commands, column[self.first : self.end], self.own(rows))

    def regroup(
        self,
        store: "Store",
        slots: Indices,
        keys: NDArray[np.int64],
        describe: Callable[[int], Group],
        sides: int,
        afresh: bool,
    ) -> None:
        """Seat the page's slots whose groups have changed."""
        batches, locate = self.batches, self._locator(store)
        newcomers = batches.assign(slots, keys, describe) if len(slots) else slots
        if afresh or not batches.generation or sides != batches.room.sides or not batches.seat(newcomers, locate):
            batches.lay_out(sides, locate, afresh)

    def move(
        self,
        commands: Commands,
        store: "Store",
        rows: Rows,
        stamp: int | None,
        shared: Mapping[str, Resource],
    ) -> None:
        """Place the slots that changed, and with a stamp those of the nodes that have it; then fit their cells."""
        batches, count = self.batches, self.end - self.first
        everything = self._tables["worlds"].reserve(count) or rows is None
        moved = slice(0, count) if everything or rows is None else rows
        if not is_empty(moved):
            batches.note_moved(moved)
        if stamp is not None:
            batches.note_moved(None)
        self._moves += 1
        if self._moves % _TIGHTEN_EVERY == 0:
            batches.tighten(self._locator(store))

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
            cells = self.cells_of(np.concatenate([batches.items_of(moved), changed_items]))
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
        return lambda slots: places(store, slots + self.first)

    def _upload_layout(self, commands: Commands) -> Indices | None:
        """Upload the items and runs that changed, and return those items, or None for all."""
        batches = self.batches
        changed, batches.changed_items = batches.changed_items, []
        rows = None if changed is None else np.unique(np.concatenate(changed)) if changed else np.zeros(0, np.intp)
        runs = batches.runs.take_changes()
        if rows is None or runs is not None or len(rows):
            slots = self.end - self.first if batches.any_clustered else 0
            if self._generation != batches.generation or slots > self.scratch.clustered_slots:
                if self._generation != batches.generation:
                    # New buffers, so that a draw which is encoded and not yet submitted keeps the layout that it had.
                    for name in ("items", "cells", "runs"):
                        self._tables[name].renew()
                self._generation = batches.generation
                self.scratch = Scratch(self._gpu, batches.room, 2 * slots)
                self._tables["cells"].reserve(batches.room.items // CELL)
            self._tables["items"].upload(commands, batches.items, rows)
            if runs is not None:
                self._tables["runs"].upload(commands, *runs)
            self.cell_count = -(-batches.end // CELL)
            self.scratch.set_counts(self.cell_count, len(batches.runs))
        return rows


def _length(rows: slice | NDArray[Any]) -> int:
    return rows.stop - rows.start if isinstance(rows, slice) else len(rows)
