"""What every kind of drawable does: follow the scene, cull itself for a view, and give bundles for a pass."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.rehearsal import Rehearsal
from frusta.gpu.table import SyncPass
from frusta.render.culling.cull_list import CullList
from frusta.render.culling.reference import ReferenceList
from frusta.render.geometry.bundles import BundleCache, BundleRecorder
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.geometry.pipelines import VertexStage
from frusta.render.gpu_scene.gpu_scene import GpuScene, SceneChanges
from frusta.render.gpu_scene.groups import DrawGroup, DrawState
from frusta.render.shading.lighting import Lighting
from frusta.scene.storage.store import Store

_MOST_REFERENCES = 16


class Geometry(ABC):
    """One kind of drawable in one scene, with cull lists, bundles and a vertex shader of its own.

    It costs nothing until the scene has one of its kind. A kind that is not culled instance by instance overrides
    `sync`, `cull` and `bundles`.
    """

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene, lighting: Lighting) -> None:
        self._gpu = gpu
        self._gpu_scene = gpu_scene
        self.recorder = BundleRecorder(gpu, gpu_scene, lighting, self.vertex_stage)
        self.cull_lists: list[CullList] = []
        self._bundles: dict[bool, list[BundleCache]] = {False: [], True: []}
        self._references: dict[tuple[int, bool, bool], list[ReferenceList]] = {}

    @staticmethod
    @abstractmethod
    def takes(group: DrawGroup) -> bool:
        """Return whether a draw group is of this kind. Each is taken by exactly one Geometry."""

    @staticmethod
    @abstractmethod
    def vertex_stage(draw_state: DrawState, deindexed: bool) -> VertexStage:
        """Return how one of its draw states is drawn."""

    def may_be_present(self) -> bool:
        """Return False if a quick look shows that the scene has none of this kind."""
        return True

    def sync(self, commands: SyncPass, store: Store, changes: SceneChanges) -> None:
        """Follow what a sync of the GpuScene did."""
        if not changes.pages or not (self.cull_lists or self.may_be_present()):
            return
        for page in self._gpu_scene.pages[len(self.cull_lists) :]:
            self.cull_lists.append(CullList(self._gpu, self._gpu_scene, page, self.takes))
            for shadow, caches in self._bundles.items():
                caches.append(BundleCache(self.recorder, self.cull_lists[-1], shadow))
        for cull_list in self.cull_lists:
            cull_list.sync(commands, store, changes.pages[cull_list.page], changes.released)

    def cull(self, compute: wgpu.GPUComputePassEncoder, view: Mapping[str, Resource], shadow: bool) -> None:
        """Write the indirect records for the view in the uniform, which is a camera's or a shadow map's."""
        for cull_list in self.cull_lists:
            cull_list.cull(compute, view, shadow)

    def bundles(self, key: PassKey, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        """Return the bundles that draw what culling kept."""
        return [bundle for cache in self._bundles[key.kind is PassKind.SHADOW] for bundle in cache.get(key, view)]

    def rehearse(
        self,
        rehearsal: Rehearsal,
        key: PassKey,
        view: Mapping[str, Resource],
        draw_states: Sequence[DrawState],
        sides: Sequence[tuple[int, bool]],
    ) -> None:
        """Note the pipelines with which a pass would draw some draw states, as `BundleRecorder.rehearse` does."""
        self.recorder.rehearse(rehearsal, key, view, draw_states, sides)

    def reference_bundles(
        self, key: PassKey, view: Mapping[str, Resource], store: Store, layers: int
    ) -> list[wgpu.GPURenderBundle]:
        """Return the bundles that draw everything of this kind in some layers, without culling."""
        lists = self.reference_lists(key, layers)
        return [bundle for each in lists for bundle in each.bundles(key, view, store, layers)]

    def reference_lists(self, key: PassKey, layers: int) -> list[ReferenceList]:
        """Return the lists that draw everything of this kind in some layers, without culling."""
        sort = layers, key.kind is PassKind.SHADOW, key.deindexed
        lists = self._references[sort] = self._references.pop(sort, [])
        if len(self._references) > _MOST_REFERENCES:
            del self._references[next(iter(self._references))]
        for page in self._gpu_scene.pages[len(lists) : len(self.cull_lists)]:
            lists.append(ReferenceList(self._gpu, self._gpu_scene, page, self.recorder, self.takes))
        return lists
