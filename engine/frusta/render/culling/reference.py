"""The reference path: every visible instance, exact, by plain draws. It shares no list or test with culling."""

from collections.abc import Callable, Mapping

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, Gpu, Usage
from frusta.gpu.programs import Resource
from frusta.render.geometry.bundles import BundleRecorder, Draw
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.groups import DrawGroup
from frusta.render.gpu_scene.page import Page
from frusta.render.layouts import NONE, QUADS
from frusta.scene.storage.rows import CASTS_SHADOW, SHADOW_ONLY
from frusta.scene.storage.store import Store


class ReferenceList:
    """One page's instances of one Geometry, listed on the CPU by mesh and material, for one sort of view.

    Attributes
    ----------
    instances, triangles, points, draws : int
        What the draws come to.
    """

    def __init__(
        self, gpu: Gpu, gpu_scene: GpuScene, page: Page, recorder: BundleRecorder, takes: Callable[[DrawGroup], bool]
    ) -> None:
        self.instances = self.triangles = self.points = self.draws = 0
        self._gpu = gpu
        self._gpu_scene = gpu_scene
        self._page = page
        self._recorder = recorder
        self._takes = takes
        self._listed_for: object = None
        self._words = np.zeros(0, np.uint32)
        self._buffer = gpu.buffer(0, STORAGE | Usage.VERTEX)
        self._draws: list[Draw] = []
        self._bundles: dict[object, tuple[object, wgpu.GPURenderBundle | None]] = {}

    def bundles(
        self, key: PassKey, view: Mapping[str, Resource], store: Store, layers: int
    ) -> list[wgpu.GPURenderBundle]:
        """Return the bundle that draws everything listed."""
        gpu_scene, recorder = self._gpu_scene, self._recorder
        self.refresh(key, store, layers)
        buffers = {**gpu_scene.resources(), **self._page.resources(), "scratch": self._buffer}
        cache_key, bound = recorder.cache_key(key), recorder.bound(key, view, buffers)
        if cache_key not in self._bundles or self._bundles[cache_key][0] != bound:
            self._bundles[cache_key] = bound, recorder.record(key, view, buffers, self._draws)
        bundle = self._bundles[cache_key][1]
        return [bundle] if bundle else []

    def refresh(self, key: PassKey, store: Store, layers: int) -> None:
        """List the instances again if the scene has changed."""
        if self._listed_for != self._gpu_scene.revision:
            self._list(store, layers, key.kind is PassKind.SHADOW, key.deindexed)
            self._listed_for = self._gpu_scene.revision

    def _list(self, store: Store, layers: int, shadow: bool, deindexed: bool) -> None:
        gpu_scene = self._gpu_scene
        rows = np.flatnonzero(store.mesh_of[: store.node_count] != NONE)
        wanted = store.visible_in_tree(rows) & (store.layers_of[rows] & layers != 0)
        flags = store.flags_of[rows]
        rows = rows[wanted & (flags & CASTS_SHADOW != 0 if shadow else flags & SHADOW_ONLY == 0)]
        key_of = np.full(store.node_count + 1, -1)
        key_of[rows] = gpu_scene.node_keys[rows]
        keys = key_of.take(store.shape["node"][self._page.first : self._page.end], mode="clip")
        slots = np.flatnonzero(keys >= 0)
        slots = slots[np.argsort(keys[slots], kind="stable")]
        batches = sorted(
            zip(*np.unique(keys[slots], return_index=True, return_counts=True), strict=True), key=lambda b: slots[b[1]]
        )

        start_bytes = 16 * -(-len(slots) // 4)
        infos: list[tuple[int, int, int, int]] = []
        draws = []
        self.instances = self.triangles = self.points = 0
        for key, first, count in batches:
            group = gpu_scene.describe(int(key))
            if not self._takes(group):
                continue
            self.instances += int(count)
            for exact in group.gpu_mesh.exact:
                draw_state = group.draw_state(exact.page, exact.index_bytes)
                by_corner = deindexed or draw_state.flags & QUADS
                first_index, indices = exact[5:7] if by_corner else exact[3:5]
                arguments = indices * (6 if draw_state.flags & QUADS else 1), int(count), first_index
                draws += [
                    Draw(draw_state, side, start_bytes + 16 * len(infos), arguments) for side in range(gpu_scene.sides)
                ]
                infos.append((first, exact.vertices, first_index if by_corner else 31, 0))
                self.points += int(count) * indices * draw_state.vertex_layout.cloud
                self.triangles += (
                    int(count) * exact.count_listed // 3 * draw_state.vertex_layout.topology.startswith("triangle")
                )

        words = np.concatenate([slots, np.zeros(-len(slots) % 4), np.ravel(infos)], dtype=np.uint32, casting="unsafe")
        if draws != self._draws or not np.array_equal(words, self._words):
            self._buffer = self._gpu.buffer(words.nbytes, STORAGE | Usage.VERTEX, "the list of instances")
            self._gpu.write(self._buffer, words)
            self._words, self._draws, self._bundles, self.draws = words, draws, {}, len(draws)
