"""Recording a scene's draws into render bundles, and keeping those for as long as they hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Binding, Resource
from frusta.render.geometry.pipelines import (
    DEPTH_FORMAT,
    Pass,
    Role,
    Variant,
    index_format,
    page_entries,
    pipeline_for,
    view_entries,
)
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.groups import DrawState
from frusta.render.gpu_scene.page import Page
from frusta.render.layouts import MERGED_BATCH, QUADS, UNINDEXED
from frusta.render.shading.lighting import Lighting

_MOST_PASSES = 32


class Draw(NamedTuple):
    """One draw of a bundle. `arguments` is the offset of its indirect record, or (count, instances, first index)."""

    draw_state: DrawState
    side: int
    info_offset_bytes: int
    arguments: int | tuple[int, int, int]


class Recorder:
    """Turns draws into a bundle.

    Every object that it records was validated when it was made, and every offset lies within its buffer by
    construction. That matters, because wgpu aborts the process on an invalid bundle.
    """

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene, lighting: Lighting) -> None:
        self.recorded = 0
        self._gpu = gpu
        self.gpu_scene = gpu_scene
        self._lighting = lighting
        self._views = {peeled: Binding(gpu, view_entries(peeled)) for peeled in (False, True)}
        self._unlit = Binding(gpu, {})
        self._page_entries = gpu.cached("page entries", page_entries)

    def frame_groups(self, target: Pass, view: Mapping[str, Resource]) -> tuple[wgpu.GPUBindGroup, wgpu.GPUBindGroup]:
        """Return groups 0 and 1."""
        first = self._views[target.role in (Role.PEEL, Role.BLEND)].group(view)
        return first, self._lighting.bind_group if target.lit else self._unlit.group({})

    def record(
        self, target: Pass, view: Mapping[str, Resource], buffers: Mapping[str, wgpu.GPUBuffer], draws: Iterable[Draw]
    ) -> wgpu.GPURenderBundle | None:
        """Return a bundle of the draws that belong in the pass, or None if there are none."""
        states, pool = self.gpu_scene.materials.states, self.gpu_scene.meshes.gpu_meshes.pool.buffers
        draws = [
            d
            for d in draws
            if d.draw_state.material_state in states
            and target.role.takes(states[d.draw_state.material_state], d.draw_state.vertex_layout.topology)
        ]
        if not draws:
            return None
        pages = Binding(self._gpu, self._page_entries)
        peeled = target.role in (Role.PEEL, Role.BLEND)
        layouts = [self._views[peeled].layout, (self._lighting if target.lit else self._unlit).layout, pages.layout]
        encoder = self._gpu.device.create_render_bundle_encoder(
            color_formats=target.formats, depth_stencil_format=DEPTH_FORMAT, sample_count=target.samples
        )
        for index, group in enumerate(self.frame_groups(target, view)):
            encoder.set_bind_group(index, group)

        scratch, current, indexed = buffers["scratch"], None, False
        for draw_state, side, info_offset_bytes, arguments in draws:
            if (draw_state, side) != current:
                current, state, merged = (
                    (draw_state, side),
                    states[draw_state.material_state],
                    draw_state.flags & MERGED_BATCH,
                )
                only_side = self.gpu_scene.sides > 1 and not isinstance(arguments, int)
                variant = Variant(target, draw_state, state, side, only_side)
                encoder.set_pipeline(pipeline_for(self._gpu, variant, layouts, self._lighting.constants))
                encoder.set_bind_group(2, pages.group({**buffers, "geometry": pool[draw_state.pool_page]}))
                encoder.set_bind_group(3, state.bind_group)
                indexed = bool(merged) or not (target.deindexed or draw_state.flags & (UNINDEXED | QUADS))
                if indexed:
                    encoder.set_index_buffer(
                        scratch if merged else pool[draw_state.pool_page], index_format(draw_state)
                    )
            encoder.set_vertex_buffer(0, scratch, info_offset_bytes, 16)
            if isinstance(arguments, int):
                (encoder.draw_indexed_indirect if indexed else encoder.draw_indirect)(scratch, arguments)
            elif indexed:
                encoder.draw_indexed(*arguments)
            else:
                encoder.draw(*arguments[:2])
        self._gpu.check_alive()
        self.recorded += 1
        return encoder.finish()


@dataclass
class _Recorded:
    groups: object
    batches_version: int = -1
    parts: list[tuple[int, wgpu.GPURenderBundle | None]] = field(default_factory=list)
    bundles: list[wgpu.GPURenderBundle] = field(default_factory=list)


class PageBundles:
    """A page's bundles for each pass. They replay the records that culling writes, so views share them."""

    def __init__(self, recorder: Recorder, page: Page) -> None:
        self._recorder = recorder
        self._page = page
        self._bound: object = None
        self._passes: dict[Pass, _Recorded] = {}

    def get(self, target: Pass, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        """Return the bundles, recording only those whose runs or buffers have changed."""
        gpu_scene, draw_batches = self._recorder.gpu_scene, self._page.cull_items.draw_batches
        buffers = {**gpu_scene.resources(), **self._page.resources()}
        bound = bound_buffers(gpu_scene, buffers), buffers["scratch"], draw_batches
        if bound != self._bound:
            self._bound, self._passes = bound, {}
        groups = self._recorder.frame_groups(target, view)
        recorded = self._passes.pop(target, None)
        if recorded is None or recorded.groups != groups:
            recorded = _Recorded(groups)
        if recorded.batches_version != draw_batches.version:
            recorded.parts += [(-1, None)] * (len(draw_batches.bundle_versions) - len(recorded.parts))
            for index, version in enumerate(draw_batches.bundle_versions):
                if recorded.parts[index][0] != version:
                    recorded.parts[index] = version, self._recorder.record(target, view, buffers, self._draws(index))
            recorded.bundles = [bundle for _, bundle in recorded.parts if bundle is not None]
            recorded.batches_version = draw_batches.version
        self._passes[target] = recorded
        if len(self._passes) > _MOST_PASSES:
            del self._passes[next(iter(self._passes))]
        return recorded.bundles

    def _draws(self, bundle: int) -> Iterable[Draw]:
        offsets = self._page.scratch.offset_bytes
        for draw_state, side, record in self._page.cull_items.draw_batches.records_of_bundle(bundle):
            yield Draw(draw_state, side, offsets["draws"] + 16 * record, offsets["records"] + 20 * record)


def bound_buffers(gpu_scene: GpuScene, buffers: Mapping[str, wgpu.GPUBuffer]) -> object:
    """Return a value that changes when a buffer or texture that a page's bundles hold is replaced."""
    held = [buffers[name] for name in ("worlds", "appearances", "nodes", "palette", "weights")]
    return (*held, *gpu_scene.meshes.gpu_meshes.pool.buffers, gpu_scene.materials.version)
