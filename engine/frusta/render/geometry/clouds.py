"""Point clouds with small, plain, opaque points, which kernels rasterise."""

from collections.abc import Mapping, Sequence

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, UNIFORM, Gpu, Usage
from frusta.gpu.programs import Binding, Entries, Kernel, Resource, groups_for
from frusta.gpu.rehearsal import Rehearsal, blank_buffers
from frusta.gpu.shaders import read_bindings, read_shader
from frusta.render.culling.cull_list import CullList
from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.geometry.pipelines import VertexStage
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.gpu_scene.groups import DrawGroup, DrawState
from frusta.render.layouts import CELL, CLOUD_JOB, COMPUTED, INCLUDES
from frusta.render.passes.context import PassContext
from frusta.render.shading.lighting import Lighting
from frusta.scene.storage.store import Store

# What each pixel keeps of its nearest point. WebGPU's atomics have 32 bits, so each is a buffer of its own.
_PIXELS = ("pixel_depths", "pixel_jobs", "pixel_colors", "pixel_points")
_PASSES = (PassKind.OPAQUE, PassKind.DATA, PassKind.DEBUG)
_MOST_BUNDLES = 32


class Clouds(Geometry):
    """Their clusters are culled and given a level like any mesh's. Each survivor is then a *job* for a workgroup.

    `rasterise` finds every pixel's nearest point, and each pass draws those with one triangle over the screen. The
    result does not depend on the order of the jobs.
    """

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene, lighting: Lighting) -> None:
        super().__init__(gpu, gpu_scene, lighting)
        #: That of any of its groups, as all are drawn alike. None if it has none.
        self.draw_state: DrawState | None = None
        self._colored = False
        self._buffers: dict[str, wgpu.GPUBuffer] = {}
        self._kernels: dict[object, Kernel] = {}
        self._numbers: dict[tuple[int, ...], wgpu.GPUBuffer] = {}
        self._pixels: Binding | None = None
        self._resolves: dict[object, tuple[object, wgpu.GPURenderBundle]] = {}

    @staticmethod
    def takes(group: DrawGroup) -> bool:
        """Return whether kernels can rasterise the group."""
        return bool(group.batch_flags & COMPUTED)

    @staticmethod
    def vertex_stage(draw_state: DrawState, deindexed: bool) -> VertexStage:
        """Return the one way in which they are drawn."""
        return VertexStage("clouds/resolve.wgsl", "triangle-list", indexed=False, has_back_faces=False, resolves=True)

    def may_be_present(self) -> bool:
        """Return whether any mesh is a cloud."""
        return self._gpu_scene.meshes.has_clouds

    def survey(self) -> None:
        """Look at its groups again, after a sync that may have changed them."""
        groups = [group for cull_list in self.cull_lists for group in cull_list.items.used_groups()]
        groups = [each for each in groups if (each.material_state, each.vertex_layout) not in self.recorder.withheld]
        states = self._gpu_scene.materials.states
        self._colored = any("POINT_COLORS" in states[group.material_state].constants for group in groups)
        self.draw_state = groups[0].draw_state(0, 0) if groups else None
        if not groups:
            self._buffers, self._kernels, self._resolves, self._pixels = {}, {}, {}, None

    def rasterise(
        self, ctx: PassContext, view: Mapping[str, Resource], size: tuple[int, int], key: PassKey, culled: bool
    ) -> None:
        """Find each pixel's nearest point for the view in the uniform, as the passes like `key` need it."""
        numbered = key.deindexed
        pool = self._gpu_scene.meshes.gpu_meshes.pool.buffers
        capacity = CELL * sum(cull_list.cell_count for cull_list in self.cull_lists)
        self._reserve("jobs", capacity * CLOUD_JOB.size)
        lists = self._reserve("job_lists", 4 * len(pool) * (4 + capacity))
        ctx.encoder.clear_buffer(lists, 0, 16 * len(pool))
        for name in _PIXELS:
            size_bytes = 4 * size[0] * size[1] if numbered or name != "pixel_points" else 4
            ctx.encoder.clear_buffer(self._reserve(name, size_bytes), 0, size_bytes)

        shared = {**view, **self._resources()}
        compute, first_job = ctx.compute_pass("points"), 0
        for cull_list in self.cull_lists:
            items = CELL * cull_list.cell_count
            batch = self._uniform(first_job, items, 4 * len(pool), capacity)
            self._list_jobs(compute, cull_list, {**shared, "batch": batch}, culled)
            first_job += items
        for step in range(2 + numbered):
            for page, geometry in enumerate(pool):
                batch = self._uniform(4 * page, 4 * len(pool) + page * capacity, 0, 0)
                kernel = self._raster(page, step, self._colored, key)
                kernel.run_indirect(compute, {**shared, "geometry": geometry, "batch": batch}, lists, 16 * page)
        compute.end()

    def bundles(self, key: PassKey, view: Mapping[str, Resource]) -> list[wgpu.GPURenderBundle]:
        """Return the bundle that draws what `rasterise` found."""
        if self.draw_state is None or key.kind not in _PASSES:
            return []
        if self._pixels is None:
            self._pixels = Binding(self._gpu, _pixel_entries())
        group, cache_key = self._pixels.group(self._resources()), self.recorder.cache_key(key)
        bound = group, self.draw_state, self._gpu_scene.materials.version, self.recorder.frame_groups(key, view)
        held = self._resolves.pop(cache_key, None)
        if held is None or held[0] != bound:
            held = bound, self.recorder.record_resolve(key, view, self.draw_state, self._pixels.layout, group)
        self._resolves[cache_key] = held
        if len(self._resolves) > _MOST_BUNDLES:
            del self._resolves[next(iter(self._resolves))]
        return [held[1]]

    def rehearse(
        self,
        rehearsal: Rehearsal,
        key: PassKey,
        view: Mapping[str, Resource],
        draw_states: Sequence[DrawState],
        sides: Sequence[tuple[int, bool]],
    ) -> None:
        """Note the pipelines of `bundles`, and the kernels of `rasterise`."""
        if key.kind not in _PASSES:
            return
        self.recorder.rehearse(rehearsal, key, view, draw_states, [(0, False)], _pixel_entries())
        states, blanks = self._gpu_scene.materials.states, blank_buffers(self._gpu)
        colorings = {"POINT_COLORS" in states[each.material_state].constants for each in draw_states}
        kernels = [
            self._raster("rehearsal", step, colored, key) for step in range(2 + key.deindexed) for colored in colorings
        ]
        kernels += [self._kernel("rehearsal", "clouds/jobs.wgsl", {"CULLED": culled}) for culled in (True, False)]
        for kernel in kernels:
            kernel.run(rehearsal.encoder, blanks, (0,))

    def reference_bundles(
        self, key: PassKey, view: Mapping[str, Resource], store: Store, layers: int
    ) -> list[wgpu.GPURenderBundle]:
        """Return the same as `bundles`. The reference lists only count."""
        for each in self.reference_lists(key, layers):
            each.refresh(key, store, layers)
        return self.bundles(key, view)

    def _raster(self, owner: object, step: int, colored: bool, key: PassKey) -> Kernel:
        constants = {"STEP": step, "POINT_COLORS": colored and step == 1, "SOFTWARE": self._gpu.software}
        return self._kernel(owner, "clouds/raster.wgsl", constants | {"SECTION_PLANES": key.plane_slots})

    def _list_jobs(
        self, compute: wgpu.GPUComputePassEncoder, cull_list: CullList, resources: Mapping[str, Resource], culled: bool
    ) -> None:
        kernel = self._kernel(cull_list, "clouds/jobs.wgsl", {"CULLED": culled})
        if culled:
            cull_list.for_each_survivor(compute, kernel, resources)
        else:
            kernel.run(compute, {**cull_list.resources(), **resources}, groups_for(CELL * cull_list.cell_count))

    def _resources(self) -> dict[str, wgpu.GPUBuffer]:
        return {**self._buffers, "materials": self._gpu_scene.materials.factors}

    def _reserve(self, name: str, size_bytes: int) -> wgpu.GPUBuffer:
        if name not in self._buffers or self._buffers[name].size < size_bytes:
            usage = STORAGE | Usage.INDIRECT * (name == "job_lists")
            self._buffers[name] = self._gpu.buffer(size_bytes, usage, f"the point clouds' {name.replace('_', ' ')}")
        return self._buffers[name]

    def _uniform(self, *numbers: int) -> wgpu.GPUBuffer:
        if numbers not in self._numbers:
            if len(self._numbers) > 1024:
                self._numbers.clear()
            data = np.array(numbers, np.uint32)
            self._numbers[numbers] = self._gpu.device.create_buffer_with_data(data=data, usage=UNIFORM)
        return self._numbers[numbers]

    def _kernel(self, owner: object, name: str, constants: dict[str, int]) -> Kernel:
        """Return a kernel with a bind group of the owner's own."""
        if (key := (owner, *constants.values())) not in self._kernels:
            self._kernels[key] = Kernel(self._gpu, name, constants, INCLUDES)
        return self._kernels[key]


def _pixel_entries() -> Entries:
    return read_bindings(read_shader("clouds/pixel.wgsl"), 2, wgpu.ShaderStage.FRAGMENT)
