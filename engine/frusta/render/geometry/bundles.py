"""Recording a scene's draws into render bundles, and keeping those for as long as they hold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Binding, Entries, Resource
from frusta.gpu.rehearsal import Rehearsal, blank_buffers, texture_kind
from frusta.render.culling.cull_list import CullList
from frusta.render.geometry.pass_key import DEPTH_FORMAT, PassKey
from frusta.render.geometry.pipelines import (
    PipelineKey,
    VertexStage,
    cache_key_of,
    index_format,
    is_drawn_in,
    page_entries,
    pipeline_for,
    view_entries,
)
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.groups import DrawState
from frusta.render.gpu_scene.packing import VertexLayout
from frusta.render.shading.lighting import Lighting
from frusta.render.shading.materials import MaterialState

_MOST_PASSES = 32


class Draw(NamedTuple):
    """One draw of a bundle.

    Attributes
    ----------
    arguments
        The offset of its indirect record, or (count, instances, first index).
    compacted
        Whether its indices are those that triangle culling wrote.
    """

    draw_state: DrawState
    side: int
    info_offset_bytes: int
    arguments: int | tuple[int, int, int]
    compacted: bool = False


class BundleRecorder:
    """Turns one Geometry's draws into a bundle.

    Every object that it records was validated when it was made, and every offset lies within its buffer by
    construction. That matters, because wgpu aborts the process on an invalid bundle.

    Attributes
    ----------
    withheld
        The material states and vertex layouts whose draws it leaves out, as their pipelines are not ready.
    """

    def __init__(
        self, gpu: Gpu, gpu_scene: GpuScene, lighting: Lighting, stage_of: Callable[[DrawState, bool], VertexStage]
    ) -> None:
        self.recorded = 0
        #: The table that the draws' material states are in.
        self.materials = gpu_scene.materials
        self.withheld = frozenset[tuple[int, VertexLayout]]()
        self._gpu = gpu
        self._gpu_scene = gpu_scene
        self._lighting = lighting
        self._stage_of = stage_of
        self._views = dict[tuple[tuple[str, ...], bool, bool], Binding]()
        self._unlit = Binding(gpu, {})
        self._page_entries = gpu.cached("page entries", page_entries)

    def cache_key(self, key: PassKey) -> tuple[PassKey, object]:
        """Return what tells a pass's bundles from another's: its key and its lighting's variant."""
        return key, self._lighting.key if key.lit else None

    def bound(self, key: PassKey, view: Mapping[str, Resource], buffers: Mapping[str, wgpu.GPUBuffer]) -> object:
        """Return a value that changes when a buffer or texture that a pass's bundles hold is replaced."""
        return self.bound_buffers(buffers), self.frame_groups(key, view)

    def bound_buffers(self, buffers: Mapping[str, wgpu.GPUBuffer]) -> object:
        """Return the part of `bound` that all passes share."""
        held = [buffers[name] for name in ("scratch", "worlds", "appearances", "nodes", "palette", "weights")]
        return (*held, *self._gpu_scene.meshes.gpu_meshes.pool.buffers, self.materials.version, self.withheld)

    def record(
        self, key: PassKey, view: Mapping[str, Resource], buffers: Mapping[str, wgpu.GPUBuffer], draws: Iterable[Draw]
    ) -> wgpu.GPURenderBundle | None:
        """Return a bundle of the draws that belong in the pass, or None if there are none."""
        draws = [
            draw for draw in draws if self._belongs(key, draw.draw_state) and draw.draw_state[:2] not in self.withheld
        ]
        if not draws:
            return None
        materials, pool = self.materials.states, self._gpu_scene.meshes.gpu_meshes.pool.buffers
        pages, lighting = Binding(self._gpu, self._page_entries), self._lighting.constants if key.lit else {}
        layouts = self._layouts(key, pages.layout)
        encoder = self._gpu.device.create_render_bundle_encoder(
            color_formats=key.formats, depth_stencil_format=DEPTH_FORMAT, sample_count=key.samples
        )
        for index, group in enumerate(self.frame_groups(key, view)):
            encoder.set_bind_group(index, group)

        scratch, current, indices = buffers["scratch"], None, None
        for draw_state, side, info_offset_bytes, arguments, compacted in draws:
            if (draw_state, side) != current:
                current, material = (draw_state, side), materials[draw_state.material_state]
                stage, geometry = self._stage_of(draw_state, key.deindexed), pool[draw_state.pool_page]
                only_side = self._gpu_scene.sides > 1 and not isinstance(arguments, int)
                pipeline_key = PipelineKey(key, stage, draw_state, material, side, only_side)
                encoder.set_pipeline(pipeline_for(self._gpu, pipeline_key, layouts, lighting))
                encoder.set_bind_group(2, pages.group({**buffers, "geometry": geometry}))
                encoder.set_bind_group(3, material.bind_group)
            indexed = compacted or stage.indexed
            wanted = (scratch, "uint32") if compacted else (geometry, index_format(draw_state))
            if indexed and wanted != indices:
                indices = wanted
                encoder.set_index_buffer(*wanted)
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

    def record_resolve(
        self,
        key: PassKey,
        view: Mapping[str, Resource],
        draw_state: DrawState,
        layout: wgpu.GPUBindGroupLayout,
        pixels: wgpu.GPUBindGroup,
    ) -> wgpu.GPURenderBundle:
        """Return a bundle of one triangle over the screen, for a stage that `resolves` the `pixels` in group 2."""
        material = self._gpu_scene.materials.states[draw_state.material_state]
        layouts = self._layouts(key, layout)
        pipeline_key = PipelineKey(key, self._stage_of(draw_state, False), draw_state, material, 0, False)
        encoder = self._gpu.device.create_render_bundle_encoder(
            color_formats=key.formats, depth_stencil_format=DEPTH_FORMAT, sample_count=key.samples
        )
        encoder.set_pipeline(
            pipeline_for(self._gpu, pipeline_key, layouts, self._lighting.constants if key.lit else {})
        )
        for index, group in enumerate((*self.frame_groups(key, view), pixels, material.bind_group)):
            encoder.set_bind_group(index, group)
        encoder.draw(3)
        self._gpu.check_alive()
        self.recorded += 1
        return encoder.finish()

    def rehearse(
        self,
        rehearsal: Rehearsal,
        key: PassKey,
        view: Mapping[str, Resource],
        draw_states: Iterable[DrawState],
        sides: Sequence[tuple[int, bool]],
        entries: Entries | None = None,
    ) -> None:
        """Note the pipelines that `record` would use for some draw states, with each `side` and `only_side`.

        `entries` are those of group 2, if it is not a page's.
        """
        gpu, page = self._gpu, Binding(self._gpu, entries or self._page_entries)
        layouts, lighting = self._layouts(key, page.layout), self._lighting.constants if key.lit else {}
        # With nothing but zeros to read, the one primitive that primes a pipeline has no area and runs no loop.
        groups = *self.frame_groups(key, view), page.group(blank_buffers(gpu))
        lit_by = key.lit and self._lighting.texture_kinds(key)

        def groups_with(material: MaterialState) -> list[Any]:
            return [*groups, material.bind_group]  # as it is by then: its textures may have been let go

        for draw_state in (each for each in draw_states if self._belongs(key, each)):
            material = self.materials.states[draw_state.material_state]
            textures = (
                lit_by,
                *(each[1:] for each in material.samplings),
                *(texture_kind(i.view) for i in material.images),
            )
            for side in sides:
                wanted = PipelineKey(key, self._stage_of(draw_state, key.deindexed), draw_state, material, *side)
                make = partial(pipeline_for, gpu, wanted, layouts, lighting)
                rehearsal.use(cache_key_of(wanted, lighting), make, partial(groups_with, material), textures)

    def _layouts(self, key: PassKey, page: wgpu.GPUBindGroupLayout) -> list[wgpu.GPUBindGroupLayout]:
        """Return those of groups 0 to 2."""
        return [self._view(key).layout, (self._lighting if key.lit else self._unlit).layout, page]

    def _belongs(self, key: PassKey, draw_state: DrawState) -> bool:
        material = self.materials.states.get(draw_state.material_state)
        return material is not None and is_drawn_in(key, material, draw_state.vertex_layout.topology)

    def _view(self, key: PassKey) -> Binding:
        if (kind := (key.layer_textures, key.motion, key.batched)) not in self._views:
            self._views[kind] = Binding(self._gpu, view_entries(*kind))
        return self._views[kind]

    def frame_groups(self, key: PassKey, view: Mapping[str, Resource]) -> tuple[wgpu.GPUBindGroup, wgpu.GPUBindGroup]:
        """Return groups 0 and 1."""
        return self._view(key).group(view), self._lighting.bind_group(key) if key.lit else self._unlit.group({})


@dataclass
class _PassBundles:
    bound: object
    batches_version: int = -1
    parts: list[tuple[int, wgpu.GPURenderBundle | None]] = field(default_factory=list)
    bundles: list[wgpu.GPURenderBundle] = field(default_factory=list)


class BundleCache:
    """A cull list's bundles for each pass. They replay the records that culling writes, so views share them."""

    def __init__(self, recorder: BundleRecorder, cull_list: CullList, shadow: bool) -> None:
        self._recorder = recorder
        self._list = cull_list
        self._shadow = shadow
        self._bound: object = None
        self._passes: dict[object, _PassBundles] = {}

    def get(self, key: PassKey, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        """Return the bundles, recording only those whose draw batches or buffers have changed."""
        recorder, batches, buffers = self._recorder, self._list.items.draw_batches, self._list.resources(self._shadow)
        if self._bound != (shared := (recorder.bound_buffers(buffers), batches)):
            self._bound, self._passes = shared, {}
        cache_key, bound = recorder.cache_key(key), recorder.bound(key, view, buffers)
        held = self._passes.pop(cache_key, None)
        if held is None or held.bound != bound:
            held = _PassBundles(bound)
        if held.batches_version != batches.version:
            held.parts += [(-1, None)] * (len(batches.bundle_versions) - len(held.parts))
            for index, version in enumerate(batches.bundle_versions):
                if held.parts[index][0] != version:
                    held.parts[index] = version, recorder.record(key, view, buffers, self._draws(index))
            held.bundles = [bundle for _, bundle in held.parts if bundle is not None]
            held.batches_version = batches.version
        self._passes[cache_key] = held
        if len(self._passes) > _MOST_PASSES:
            del self._passes[next(iter(self._passes))]
        return held.bundles

    def _draws(self, bundle: int) -> Iterable[Draw]:
        offsets = self._list.scratch_for(self._shadow).offset_bytes
        for draw_state, side, record, compacted in self._list.items.draw_batches.records_of_bundle(bundle):
            yield Draw(draw_state, side, offsets["draws"] + 16 * record, offsets["records"] + 20 * record, compacted)
