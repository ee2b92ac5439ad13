"""The buffer that a page's culling works in: masks, ranks, lists of survivors and the indirect records."""

import weakref
from collections.abc import Hashable

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, UNIFORM, Gpu, Usage
from frusta.gpu.structs import round_up
from frusta.render.gpu_scene.cull_items import Capacity
from frusta.render.layouts import CELL, COUNTER_WORDS, REGIONS, SCRATCH_LAYOUT

DRAWN_FROM = STORAGE | Usage.INDIRECT | Usage.VERTEX | Usage.INDEX


class Scratch:
    """A page's working memory for culling. It is sized for every item surviving, so nothing can overflow.

    Views take turns with it: each culls and then draws before the next begins. Only a view's *history*, a bit for each
    item that it drew, is kept between its frames.
    """

    def __init__(self, gpu: Gpu, capacity: Capacity, clustered_slots: int) -> None:
        self._gpu = gpu
        self.clustered_slots = clustered_slots
        cells = capacity.items // CELL
        buckets = (capacity.levels + bool(capacity.merged_items)) * capacity.sides
        triangle_words = capacity.merged_items * capacity.merged_words
        sizes = {
            "cell_masks": cells // 32 + 2,
            "seen": clustered_slots // 32 + 1,
            "cell_ranks": cells // 32 + 2,
            "kept_cells": cells,
            "tallies": cells,
            "history": cells,
            "masks": buckets * cells + 1,
            "ranks": buckets * cells + 1,
            "records": 5 * capacity.records,
            "draws": 4 * capacity.records,
            "visible": capacity.items,
            "entries": 3 * capacity.merged_items,
            "triangle_masks": triangle_words,
            "triangle_ranks": triangle_words + 1,
            "merged_indices": 3 * capacity.merged_triangles,
        }
        starts = np.cumsum([COUNTER_WORDS, *(round_up(sizes[name], 4) for name in REGIONS)]).tolist()
        self.offset_bytes: dict[str, int] = {name: 4 * start for name, start in zip(REGIONS, starts, strict=False)}
        self.history_bytes = 4 * cells
        self.buffer = gpu.buffer(4 * starts[-1], DRAWN_FROM, "the culling lists")
        self.regions = gpu.buffer(SCRATCH_LAYOUT.size, UNIFORM, "the scratch layout")
        self.dispatches = gpu.buffer(48, STORAGE | Usage.INDIRECT, "the dispatch arguments")
        self._regions = SCRATCH_LAYOUT.pack(
            **dict(zip(REGIONS, starts, strict=False)),
            levels=capacity.levels,
            sides=capacity.sides,
            buckets=buckets,
            entry_words=capacity.merged_words,
        )
        self._history_of: weakref.ref[Hashable] | None = None
        self._saved: weakref.WeakKeyDictionary[Hashable, wgpu.GPUBuffer] = weakref.WeakKeyDictionary()

    def resources(self) -> dict[str, wgpu.GPUBuffer]:
        """Return its buffers by their names in the shaders."""
        return {"scratch": self.buffer, "regions": self.regions, "dispatches": self.dispatches}

    def set_counts(self, cells: int, draw_batches: int) -> None:
        """Tell the kernels how many cells and draw batches are in use."""
        self._regions["cells"], self._regions["draw_batches"] = cells, draw_batches
        self._gpu.write(self.regions, self._regions)

    def clear(self, encoder: wgpu.GPUCommandEncoder) -> None:
        """Zero what a phase accumulates into."""
        encoder.clear_buffer(self.buffer, 0, self.offset_bytes["cell_ranks"])

    def recall(self, encoder: wgpu.GPUCommandEncoder, view: Hashable) -> None:
        """Save the history of the last view to use the buffer, and load this view's."""
        last = self._history_of and self._history_of()
        if view is not last:
            start, size = self.offset_bytes["history"], self.history_bytes
            if last is not None:
                if last not in self._saved:
                    self._saved[last] = self._gpu.buffer(size, label="a view's history")
                encoder.copy_buffer_to_buffer(self.buffer, start, self._saved[last], 0, size)
            if view in self._saved:
                encoder.copy_buffer_to_buffer(self._saved[view], 0, self.buffer, start, size)
            self._history_of = weakref.ref(view)
