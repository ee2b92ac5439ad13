"""One scene on one renderer: its GPU copy, lighting, culling and bundles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Resource
from frusta.render.culling.kernels import Cull
from frusta.render.culling.occlusion import Histories
from frusta.render.culling.reference import Reference
from frusta.render.geometry.bundles import PageBundles, Recorder
from frusta.render.geometry.pipelines import Pass, Role
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.page import Page
from frusta.render.shading.lighting import Lighting

if TYPE_CHECKING:
    from frusta.scene.storage.store import Store

_MOST_REFERENCES = 16


class Stage:
    """It holds no reference to the scene, and so goes when the scene does."""

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        self._gpu = gpu
        self.gpu_scene = GpuScene(gpu, reproducible)
        self.lighting = Lighting(gpu)
        self.recorder = Recorder(gpu, self.gpu_scene, self.lighting)
        self.histories = Histories()
        self._pages: dict[Page, tuple[Cull, PageBundles]] = {}
        self._references: dict[tuple[int, bool, bool], dict[Page, Reference]] = {}

    def cull(self, encoder: wgpu.GPUCommandEncoder, view: Mapping[str, Resource], timestamp_writes: Any) -> None:
        """Write every page's indirect records for the view in the uniform."""
        for page in self.gpu_scene.pages:
            page.scratch.clear(encoder)
        shared = {**self.gpu_scene.resources(), **view, "view_row": view["view"]}
        compute = encoder.begin_compute_pass(timestamp_writes=timestamp_writes)
        for page in self.gpu_scene.pages:
            self._of(page)[0].encode(compute, shared, self.gpu_scene.contents.mergeable)
        compute.end()

    def bundles(self, target: Pass, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        """Return the bundles that draw what culling kept."""
        return [bundle for page in self.gpu_scene.pages for bundle in self._of(page)[1].get(target, view)]

    def references(self, target: Pass, layers: int) -> list[Reference]:
        """Return each page's reference path."""
        key = layers, target.role is Role.SHADOW, target.deindexed
        pages = self._references[key] = self._references.pop(key, {})
        if len(self._references) > _MOST_REFERENCES:
            del self._references[next(iter(self._references))]
        for page in self.gpu_scene.pages[len(pages) :]:
            pages[page] = Reference(self._gpu, self.recorder, page)
        return list(pages.values())

    def reference_bundles(
        self, target: Pass, view: Mapping[str, Resource], store: "Store", layers: int
    ) -> list[wgpu.GPURenderBundle]:
        """Return the bundles that draw everything."""
        return [bundle for path in self.references(target, layers) for bundle in path.get(target, view, store, layers)]

    def _of(self, page: Page) -> tuple[Cull, PageBundles]:
        if page not in self._pages:
            self._pages[page] = Cull(self._gpu, page), PageBundles(self.recorder, page)
        return self._pages[page]
