"""Culling for all the members of a batch in the same dispatches, and the bundles that draw what they kept."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, Gpu, Usage
from frusta.gpu.programs import Kernel, Resource, groups_for
from frusta.gpu.structs import round_up
from frusta.render.batch.layouts import BATCH_INCLUDES, TASK_HEADER, TOTALS
from frusta.render.batch.members import OverfullError
from frusta.render.batch.tasks import Spans, Tasks
from frusta.render.culling.cull_list import CullList
from frusta.render.geometry.bundles import BundleRecorder, Draw
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import PassKey
from frusta.scene.base.values import Array
from frusta.scene.storage.rows import NONE
from frusta.scene.storage.store import Store

# Room for so many survivors a member is tried first. A round that overflows is drawn again with more.
_FIRST_GUESS = 256
_MOST_PASSES = 32


class MemberList:
    """One cull list's survivors for a set of members: a batch's cameras, or their shadow maps.

    Attributes
    ----------
    work
        The buffer that begins with the `TOTALS`.
    """

    def __init__(self, gpu: Gpu, cull_list: CullList, recorder: BundleRecorder) -> None:
        self._gpu = gpu
        self._list = cull_list
        self._recorder = recorder
        names = ("find", "place", "records")
        self._kernels = [Kernel(gpu, f"batch/{name}.wgsl", includes=BATCH_INCLUDES) for name in names]
        self._spans: tuple[object, Spans] | None = None
        self._tasks: tuple[object, Tasks] | None = None
        self._settings: dict[str, int] = {}
        self._needed = 0
        self._table, self._scratch, self.work = (gpu.buffer(0) for _ in range(3))
        self._draws: list[Draw] = []
        self._bundles: dict[object, tuple[object, wgpu.GPURenderBundle | None]] = {}

    def prepare(self, encoder: wgpu.GPUCommandEncoder, store: Store, worlds: Array, roots: Array) -> None:
        """Get ready to cull for members that are confined to `roots`, which are among the distinct `worlds`."""
        items = self._list.items
        layout = items.generation, items.draw_batches.version
        tree = store.tree_version, store.changes.membership.head, store.changes.drawables.head, items.sortings
        key = layout, worlds.tobytes(), tree if (worlds != NONE).any() else None
        if self._spans is None or self._spans[0] != key:
            self._spans, self._tasks = (key, Spans(self._list, store, worlds)), None
        spans, wanted = self._spans[1], (roots.tobytes(), self._needed)
        if self._tasks is None or self._tasks[0] != wanted:
            self._tasks, tasks = None, spans.tasks_for(roots)
            self._upload(spans, tasks, max(_FIRST_GUESS * len(roots), self._needed))
            self._tasks = wanted, tasks
        encoder.clear_buffer(self.work, 0, 4 * (len(TOTALS) + self._settings["COUNTERS"]))

    def cull(self, compute: wgpu.GPUComputePassEncoder, view: Mapping[str, Resource]) -> None:
        """Find the survivors, put them in order, and write the records."""
        resources = {
            **self._list.resources(),
            **view,
            "tasks": self._table,
            "work": self.work,
            "scratch": self._scratch,
        }
        for kernel, threads in zip(self._kernels, ("TASKS", "CAPACITY", "RECORDS"), strict=True):
            kernel.run(compute, resources, groups_for(self._settings[threads]))

    def had_room(self, found: int) -> bool:
        """Return whether the last culling's survivors fitted. If not, the next has room for them."""
        if found > self._settings["CAPACITY"]:
            self._needed = found + found // 4
        return found <= self._settings["CAPACITY"]

    def bundle(self, key: PassKey, view: Mapping[str, Resource]) -> wgpu.GPURenderBundle | None:
        """Return the bundle that draws the survivors of all members."""
        recorder, buffers = self._recorder, {**self._list.resources(), "scratch": self._scratch}
        cache_key, bound = recorder.cache_key(key), recorder.bound(key, view, buffers)
        held = self._bundles.pop(cache_key, None)
        if held is None or held[0] != bound:
            held = bound, recorder.record(key, view, buffers, self._draws)
        self._bundles[cache_key] = held
        if len(self._bundles) > _MOST_PASSES:
            del self._bundles[next(iter(self._bundles))]
        return held[1]

    def _upload(self, spans: Spans, tasks: Tasks, survivors: int) -> None:
        parts = [part.view(np.uint32) for part in (tasks.tasks, tasks.sources, tasks.listed)]
        _, sources_at, list_at, end = np.cumsum([len(TASK_HEADER), *map(len, parts)]).tolist()
        records, capacity = len(tasks.sources), min(survivors, tasks.most_survivors)
        draws_at = round_up(5 * records, 4)
        entries_at = draws_at + 4 * records
        sizes = end, entries_at + 2 * capacity, len(TOTALS) + tasks.counters + 4 * capacity
        if 4 * max(sizes) > self._gpu.binding_bytes:
            self._needed = 0
            raise OverfullError
        self._table, self._scratch, self.work = map(self._with_room, (self._table, self._scratch, self.work), sizes)
        counts = len(tasks.tasks), records, tasks.counters, capacity, self._list.items.capacity.sides
        self._settings = dict(zip(TASK_HEADER, (*counts, sources_at, list_at, draws_at, entries_at), strict=True))
        self._gpu.write(self._table, np.concatenate([np.array(list(self._settings.values()), np.uint32), *parts]))
        draws = [Draw(state, side, 4 * draws_at + 16 * i, 20 * i) for i, (state, side) in enumerate(spans.records)]
        if draws != self._draws:
            self._draws, self._bundles = draws, {}

    def _with_room(self, buffer: wgpu.GPUBuffer, words: int) -> wgpu.GPUBuffer:
        if 4 * words <= buffer.size and buffer.usage & Usage.INDIRECT:
            return buffer
        size_bytes = min(5 * words, self._gpu.binding_bytes)
        return self._gpu.buffer(size_bytes, STORAGE | Usage.VERTEX | Usage.INDIRECT, "a batch's culling")


@dataclass(frozen=True)
class MemberDraws(DrawList):
    """A draw list whose passes draw all members at once."""

    lists: tuple[MemberList, ...] = ()

    def _bundles(self, key: PassKey, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        bundles = (each.bundle(key._replace(batched=True), view) for each in self.lists)
        return [bundle for bundle in bundles if bundle is not None]
