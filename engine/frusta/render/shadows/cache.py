"""The pages of the shadow maps on the GPU: which are wanted, which are right already, and a cache of still casters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, UNIFORM, Gpu, Usage
from frusta.gpu.programs import IndirectPass, Kernel, Resource, groups_for
from frusta.render.culling.cull_list import CullList
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.layouts import SHADOW_PAGES, SHADOW_PATCHES, VIEW
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.shadows.layouts import (
    MOST_LARGE_RECEIVERS,
    MOST_SUN_MAPS,
    PAGE_STATE,
    QUADS_PER_ROW,
    SHADOW_INCLUDES,
    SHADOW_MAP,
)
from frusta.render.uniforms import Row

# The sizes of ShadowWork in shadows/work.wgsl: what is cleared for each frame, and the whole.
_CLEARED_BYTES = 48 + (4 * SHADOW_PAGES + SHADOW_PATCHES**2 // 8) * MOST_SUN_MAPS
WORK_BYTES = _CLEARED_BYTES + 64 * MOST_LARGE_RECEIVERS
_OVERWRITE = {"format": DEPTH_FORMAT, "depth_write_enabled": True, "depth_compare": "always"}


class ShadowCache:
    """One scene's pages. Their state is all on the GPU, so it is right in whatever order frames are submitted.

    Attributes
    ----------
    states
        A `PageState` for each slot of the atlas.
    views
        After `plan`, two `View` rows for each map: to cull still casters, and movers.
    """

    def __init__(self, gpu: Gpu) -> None:
        def copy(targets: list[Any] | None, **constants: bool) -> IndirectPass:
            shader = "shadows/copy_pages.wgsl"
            return IndirectPass(gpu, shader, targets, constants, SHADOW_INCLUDES, depth_stencil=_OVERWRITE)

        self._gpu = gpu
        self.states = gpu.buffer(PAGE_STATE.size, label="the pages of the shadow maps")
        self.views = self._maps = self._quads = gpu.buffer(0)
        self._work = gpu.buffer(WORK_BYTES, STORAGE | Usage.INDIRECT, "the receivers of shadows")
        self._atlas_size = gpu.buffer(16, UNIFORM)
        self._atlas: wgpu.GPUTextureView | None = None
        self._still = gpu.texture((1, 1), DEPTH_FORMAT).create_view()
        self._receivers: dict[CullList, Kernel] = {}
        self._large_receivers, self._pages = map(self._kernel, ("large_receivers", "pages"))
        self._pixel_receivers = self._kernel("pixel_receivers")
        self._clear, self._restore, self._save = copy(None, CLEARS=True), copy([]), copy([], SAVES=True)

    def reserve(self, atlas: wgpu.GPUTextureView, slots: int, keeps_still: bool) -> None:
        """Make room for an atlas. The cache of still casters is as large, and is made only once it is used."""
        gpu = self._gpu
        if atlas is not self._atlas:
            self._atlas, self._still = atlas, gpu.texture((1, 1), DEPTH_FORMAT).create_view()
            self.states = gpu.buffer(slots * PAGE_STATE.size, label="the pages of the shadow maps")
            self._quads = gpu.buffer(4 * slots * SHADOW_PAGES * 2 * QUADS_PER_ROW, label="runs of shadow pages")
            self._atlas_size = gpu.device.create_buffer_with_data(
                data=np.array([*atlas.size, 0], np.float32), usage=UNIFORM
            )
            self.views = gpu.buffer(2 * slots * VIEW.size, label="the views of the shadow maps")
            self._maps = gpu.buffer(max(slots, MOST_SUN_MAPS) * SHADOW_MAP.size, UNIFORM, "the shadow maps")
        if keeps_still and self._still.size != atlas.size:
            self._still = gpu.texture(atlas.size, DEPTH_FORMAT, label="the still casters").create_view()

    def plan(
        self,
        ctx: PassContext,
        maps: Row,
        views: Row,
        receivers: Sequence[CullList],
        camera: Mapping[str, Resource],
        depth: wgpu.GPUTextureView | None,
    ) -> None:
        """Work out which pages of some maps to draw, and clear or restore those in the atlas.

        `receivers` hold what the camera in the uniform has just kept, for the maps that do not want all their pages.
        If `depth` has the solid ones, then only what it shows of those is wanted.
        """
        assert self._atlas is not None
        self._gpu.stage(ctx.encoder, self._maps, maps)
        self._gpu.stage(ctx.encoder, self.views, views)
        ctx.encoder.clear_buffer(self._work, 0, _CLEARED_BYTES)
        resources = {**camera, **self._resources()}
        compute = ctx.compute_pass("shadow pages")
        for cull_list in receivers:
            if cull_list not in self._receivers:
                self._receivers[cull_list] = self._kernel("receivers")
            cull_list.for_each_survivor(compute, self._receivers[cull_list], resources)
        if depth is not None:
            nearest = self._gpu.cached("nearest sampler", self._gpu.device.create_sampler)
            blocks = [-(-side // 32) for side in depth.size[:2]]
            self._pixel_receivers.run(compute, {**resources, "depth": depth, "nearest": nearest}, blocks)
        if receivers:
            self._large_receivers.run(compute, resources, groups_for(MOST_LARGE_RECEIVERS * SHADOW_PAGES))
        self._pages.run(compute, resources, (len(maps),))
        compute.end()
        self._copy(ctx, [self._clear, self._restore], self._still, self._atlas, 0)

    def save(self, ctx: PassContext) -> None:
        """Copy the pages into which still casters have just been drawn to the cache."""
        assert self._atlas is not None
        self._copy(ctx, [self._save], self._atlas, self._still, 16)

    def _copy(
        self,
        ctx: PassContext,
        draws: list[IndirectPass],
        source: wgpu.GPUTextureView,
        into: wgpu.GPUTextureView,
        offset: int,
    ) -> None:
        render = ctx.render_pass("shadow pages", [], Attachment(into, None))
        for each in draws:
            each.draw_indirect(render, {**self._resources(), "source": source}, self._work, offset)
        render.end()

    def _kernel(self, name: str) -> Kernel:
        return Kernel(self._gpu, f"shadows/{name}.wgsl", includes=SHADOW_INCLUDES)

    def _resources(self) -> dict[str, Resource]:
        return {
            "shadow_maps": self._maps,
            "shadow_views": self.views,
            "page_states": self.states,
            "work": self._work,
            "quads": self._quads,
            "atlas_size": self._atlas_size,
        }
