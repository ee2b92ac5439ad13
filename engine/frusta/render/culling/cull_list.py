"""One page's instances of one Geometry, in the form that the GPU culls."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Kernel, Resource
from frusta.gpu.replay import PARTS, replays_in_parts
from frusta.gpu.table import Indices, SyncPass, Table, is_empty
from frusta.render.culling.kernels import CullKernels
from frusta.render.gpu_scene.cull_items import Capacity, CullItems
from frusta.render.gpu_scene.gpu_scene import GpuScene, SlotChanges
from frusta.render.gpu_scene.groups import DrawGroup
from frusta.render.gpu_scene.ordering import slot_positions
from frusta.render.gpu_scene.page import Page
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.gpu_scene.scratch import Scratch
from frusta.render.layouts import CELL, CELL_ROW, CULL_ITEM, DRAW_BATCH, FILTERED
from frusta.scene.storage.store import Store

_MOST_MERGED_TRIANGLES = 1 << 21
_SORT_EVERY = 16
_FIT = "gpu_scene/fit_cells.wgsl"
_ROW_BYTES = {"cull_items": CULL_ITEM.size, "cells": CELL_ROW.size, "draw_batches": DRAW_BATCH.size}


class CullList:
    """The cull items, cells and draw batches on the GPU, and the scratch buffer that they are culled in."""

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene, page: Page, takes: Callable[[DrawGroup], bool]) -> None:
        self._gpu = gpu
        self._gpu_scene = gpu_scene
        self._takes = takes
        self.page = page
        parts = PARTS if replays_in_parts(gpu) else 1
        self.items = CullItems(min(_MOST_MERGED_TRIANGLES, gpu.binding_bytes // 64), parts)
        self.scratch = Scratch(gpu, Capacity(), 0)
        self._shadow_scratch: Scratch | None = None
        self._tables = {name: Table(gpu, size, f"the instances' {name}") for name, size in _ROW_BYTES.items()}
        self._kernels = cache(partial(CullKernels, gpu))
        self._fit, self._fit_stamped, self._fit_hosted = (RowKernel(gpu, _FIT) for _ in range(3))
        self._hosted_for: object = None
        self._culls_triangles = False
        self._generation = 0
        self._syncs = 0

    @property
    def cell_count(self) -> int:
        """How many cells are in use."""
        return -(-self.items.end // CELL)

    def scratch_for(self, shadow: bool) -> Scratch:
        """Return the cameras' scratch buffer, or that of the shadow maps, which must leave a camera's lists alone."""
        if shadow and self._shadow_scratch is None:
            self._shadow_scratch = Scratch(self._gpu, self.items.capacity, self.scratch.clustered_slots)
            self._shadow_scratch.set_counts(self.cell_count, len(self.items.draw_batches))
        return self._shadow_scratch if shadow and self._shadow_scratch else self.scratch

    def resources(self, shadow: bool = False) -> dict[str, wgpu.GPUBuffer]:
        """Return its buffers, its page's and the scene's, by their names in the shaders."""
        tables = {name: table.buffer for name, table in self._tables.items()}
        return {
            **self._gpu_scene.resources(),
            **self.page.resources(),
            **tables,
            **self.scratch_for(shadow).resources(),
        }

    def sync(self, commands: SyncPass, store: Store, changes: SlotChanges, released: bool) -> None:
        """Move regrouped slots to their groups' items, and fit the cells of everything that changed."""
        items, gpu_scene = self.items, self._gpu_scene
        locate = partial(self._locate, store)
        items.reserve(len(self.page))
        if changes.regrouped is not None:
            newcomers = items.assign(changes.regrouped, changes.keys, self._describe)
            keeps_layout = items.generation and gpu_scene.sides == items.capacity.sides and not gpu_scene.reproducible
            if not (keeps_layout and items.insert(newcomers, locate)):
                items.lay_out(gpu_scene.sides, locate, gpu_scene.reproducible)
            self._culls_triangles = any(group.item_flags & FILTERED for group in items.used_groups())
        if released:
            items.retire(gpu_scene.is_released)
        if not is_empty(changes.moved):
            items.note_moved(changes.moved)
        if changes.stamp is not None:
            items.note_moved(None)
        self._syncs += 1
        if self._syncs % _SORT_EVERY == 0:
            items.sort_loose_groups(locate)
        self._fit_cells(commands, changes, self._upload_layout(commands))

    def fit_hosted(self, compute: wgpu.GPUComputePassEncoder) -> None:
        """Fit the cells of the instances that host buffers have just placed."""
        host_buffers = self._gpu_scene.host_buffers
        assert host_buffers is not None
        if self._hosted_for != (order := (host_buffers, self.items.sortings)):
            self._hosted_for = order
            # A new kernel, so that a frame which is encoded and not yet submitted keeps its list of cells.
            self._fit_hosted = RowKernel(self._gpu, _FIT)
            self._fit_hosted.set_rows(self._cells_of(self.items.items_of(host_buffers.slots(self.page))))
        self._fit_hosted.run(compute, self.resources())

    def cull(self, compute: wgpu.GPUComputePassEncoder, view: Mapping[str, Resource], shadow: bool) -> None:
        """Write the indirect records for the view in the uniform. The scratch buffer must have been cleared."""
        resources = {**self.resources(shadow), **view}
        self._kernels(shadow, self._gpu_scene.is_cut).encode(
            compute, resources, self.cell_count, len(self.items.draw_batches), self._culls_triangles
        )

    def for_each_survivor(
        self, compute: wgpu.GPUComputePassEncoder, kernel: Kernel, resources: Mapping[str, Resource]
    ) -> None:
        """Dispatch a thread for each item that the last camera kept."""
        self._kernels(False, self._gpu_scene.is_cut).for_each_survivor(
            compute, kernel, {**self.resources(), **resources}
        )

    def _describe(self, key: int) -> DrawGroup | None:
        group = self._gpu_scene.describe(key)
        return group if self._takes(group) else None

    def _locate(self, store: Store, slots: NDArray[Any]) -> NDArray[np.float64]:
        return slot_positions(store, slots + self.page.first)

    def _fit_cells(self, commands: SyncPass, changes: SlotChanges, changed_items: Indices | None) -> None:
        moved, resources = changes.moved, self.resources()
        moved_count = moved.stop - moved.start if isinstance(moved, slice) else len(moved)
        if changed_items is None or 2 * moved_count > len(self.page):
            cells: slice | Indices = slice(0, self.cell_count)
        else:
            cells = self._cells_of(np.concatenate([self.items.items_of(moved), changed_items]))
            if changes.stamp is not None:
                self._fit_stamped.set_stamped(self.cell_count, changes.stamp)
                self._fit_stamped.run(commands.compute, resources)
        if not is_empty(cells):
            self._fit.set_rows(cells)
            self._fit.run(commands.compute, resources)

    def _cells_of(self, items: NDArray[Any]) -> Indices:
        if len(items) < self.cell_count // 64:
            return np.unique(items // CELL).astype(np.intp)
        marked = np.zeros(self.cell_count, bool)
        marked[items // CELL] = True
        return np.flatnonzero(marked)

    def _upload_layout(self, commands: SyncPass) -> Indices | None:
        """Upload the items and draw batches that changed, and return those items, or None for all."""
        items = self.items
        changed, items.changed_items = items.changed_items, []
        rows = None if changed is None else np.unique(np.concatenate(changed)) if changed else np.zeros(0, np.intp)
        draw_batches = items.draw_batches.take_changes()
        if rows is None or draw_batches is not None or len(rows):
            slots = len(self.page) if items.any_clustered else 0
            if self._generation != items.generation or slots > self.scratch.clustered_slots:
                if self._generation != items.generation:
                    # New buffers, so that a draw which is encoded and not yet submitted keeps the layout that it had.
                    for table in self._tables.values():
                        table.renew()
                self._generation = items.generation
                self.scratch, self._shadow_scratch = Scratch(self._gpu, items.capacity, 2 * slots), None
                self._tables["cells"].reserve(items.capacity.items // CELL)
            self._tables["cull_items"].upload(commands, items.rows, rows)
            if draw_batches is not None:
                self._tables["draw_batches"].upload(commands, *draw_batches)
            for scratch in filter(None, (self.scratch, self._shadow_scratch)):
                scratch.set_counts(self.cell_count, len(items.draw_batches))
        return rows
