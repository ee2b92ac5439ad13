"""The buffer that a page's culling works in: masks, ranks, lists of survivors and the indirect records."""

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, UNIFORM, Gpu, Usage
from frusta.gpu.structs import round_up
from frusta.gpu.turns import SharedRange
from frusta.render.gpu_scene.cull_items import Capacity
from frusta.render.layouts import CELL, COUNTER_WORDS, REGIONS, SCAN_BLOCK, SCAN_THREADS, SCRATCH_LAYOUT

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
        cell_words, mask_words, meshlets = cells // 32 + 2, buckets * cells + 1, capacity.meshlets
        sizes = {
            "cell_masks": cell_words,
            "seen": clustered_slots // 32 + 1,
            "tallies": cells,
            "masks": mask_words,
            "cell_totals": cell_words // SCAN_THREADS + 1,
            "survivor_totals": mask_words // SCAN_BLOCK + 1,
            "meshlet_totals": meshlets // SCAN_BLOCK + 1,
            "triangle_totals": meshlets // SCAN_BLOCK + 1,
            "cell_ranks": cell_words,
            "kept_cells": cells,
            "history": cells,
            "ranks": mask_words,
            "records": 5 * capacity.records,
            "draws": 4 * capacity.records,
            "visible": capacity.items,
            "survivors": capacity.items,
            "entries": 3 * capacity.merged_items,
            "meshlet_ranks": min(capacity.items, meshlets) + 1,
            "slabs": min(capacity.items, meshlets) + 1,
            "triangle_masks": meshlets,
            "triangle_ranks": meshlets + 1,
            "indices": 3 * capacity.triangles,
        }
        starts = np.cumsum([COUNTER_WORDS, *(round_up(sizes[name], 4) for name in REGIONS)]).tolist()
        self.offset_bytes: dict[str, int] = {name: 4 * start for name, start in zip(REGIONS, starts, strict=False)}
        self.buffer = gpu.buffer(4 * starts[-1], DRAWN_FROM, "the culling lists")
        self.regions = gpu.buffer(SCRATCH_LAYOUT.size, UNIFORM, "the scratch layout")
        self._regions = SCRATCH_LAYOUT.pack(
            **dict(zip(REGIONS, starts, strict=False)),
            levels=capacity.levels,
            sides=capacity.sides,
            buckets=buckets,
            most_meshlets=meshlets,
            most_triangles=capacity.triangles,
        )
        self.history = SharedRange(gpu, self.buffer, self.offset_bytes["history"], 4 * cells)

    def resources(self) -> dict[str, wgpu.GPUBuffer]:
        """Return its buffers by their names in the shaders."""
        return {"scratch": self.buffer, "regions": self.regions}

    def set_counts(self, cells: int, draw_batches: int) -> None:
        """Tell the kernels how many cells and draw batches are in use."""
        self._regions["cells"], self._regions["draw_batches"] = cells, draw_batches
        self._gpu.write(self.regions, self._regions)

    def clear(self, encoder: wgpu.GPUCommandEncoder) -> None:
        """Zero what a phase accumulates into."""
        encoder.clear_buffer(self.buffer, 0, self.offset_bytes["cell_ranks"])
