"""The passes that draw splats: into the picture, and as a surface for depth and the data outputs."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass, IndirectPass, Resource
from frusta.gpu.shaders import Constants
from frusta.render.geometry.pass_key import DEPTH_FORMAT, PassKey, PassKind
from frusta.render.geometry.shader_io import targets_wgsl
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import Attachment, PassContext, color_target
from frusta.render.plan import LINEAR_FORMAT, Plan
from frusta.render.readback.reports import Report
from frusta.render.shading.lighting import describe_fog
from frusta.render.splats.layouts import INCLUDES, SEARCH_BITS, SPLAT_VIEW
from frusta.render.splats.sets import RECORD_BYTES, SplatSets
from frusta.render.splats.sort import RadixSort
from frusta.render.targets import TexturePool
from frusta.render.viewpoint import Viewpoint
from frusta.scene.settings import Fog

# The projection is linearised no further out than this, in half images from the centre, as in the published renderer.
_GUARD_BAND = 1.3
_ADD = {"operation": "add", "src_factor": "one", "dst_factor": "one"}
_BINS = tuple(f"bins{index}" for index in range(4))
_SEARCH_FORMAT = "rg32uint"
P = TypeVar("P", bound=FullScreenPass)


class SplatPasses:
    """One scene's splats. For each plan, `sort` comes first; the splats of all sets and copies are in one order."""

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene) -> None:
        self._gpu = gpu
        self.sets = SplatSets(gpu, gpu_scene)
        self._sort: RadixSort | None = None
        self._buffers = {"splat_view": gpu.buffer(SPLAT_VIEW.size, UNIFORM, "the splats' view")}
        self._resources: dict[str, Resource] = {}
        self._programs: dict[object, Any] = {}
        self._surface: wgpu.GPUTextureView | None = None
        self._fogged = False

    def sort(
        self,
        ctx: PassContext,
        view: Mapping[str, Resource],
        viewpoint: Viewpoint,
        plan: Plan,
        fog: Fog | None,
        report: Report | None,
    ) -> None:
        """Project and cull the splats for the view in the uniform, and sort the rest from near to far."""
        sets, buffers, sort = self.sets, self._buffers, self._reserve()
        row = _describe(viewpoint)
        describe_fog(fog, row)
        row["copies"], self._fogged, self._surface = sets.copy_count, fog is not None and plan.lit, None
        self._gpu.stage(ctx.encoder, buffers["splat_view"], row)
        ctx.encoder.clear_buffer(buffers["seen"])
        self._resources = {**view, **buffers, "pairs": sort.pairs, "copies": sets.copies}
        compute = ctx.compute_pass("sort splats")
        sets.project(compute, self._resources, plan.prepass.tinted, plan.prepass.plane_slots)
        sort.run(compute)
        compute.end()
        if report:
            report.count_splats(ctx.encoder, sort.results, buffers["seen"])

    def draw_color(self, ctx: PassContext, textures: TexturePool, into: Attachments, among_meshes: bool) -> None:
        """Blend them in a layer of their own, and replace the plan's colour by one with that layer on top."""
        size, samples = into.color.view.size[:2], into.color.view.texture.sample_count
        # Splats have no edges, so only those of meshes need samples.
        layer_samples = samples if among_meshes else 1
        layer = textures.get("splats", size, LINEAR_FORMAT, layer_samples)
        constants = {"LINEAR_LAYER": self.sets.linear, "FOG": self._fogged}
        state = {"multisample": {"count": layer_samples}, **(_depth_test(write=False) if among_meshes else {})}
        includes = _blend_result(writes_depth=among_meshes and self._gpu.opengl)
        targets = [color_target(LINEAR_FORMAT, under=True)]
        render = ctx.render_pass("splats", [Attachment(layer)], into.depth if among_meshes else None)
        program = self._program(IndirectPass, "blend", targets, constants, includes, **state)
        program.draw_indirect(render, self._resources, self._reserve().results, 16)
        render.end()

        covered = Attachment(textures.get("with splats", size, LINEAR_FORMAT, samples))
        composite = self._program(
            FullScreenPass,
            "composite",
            [{"format": LINEAR_FORMAT}],
            {"LINEAR_LAYER": self.sets.linear, "LAYER_SAMPLES": layer_samples},
            {"sources": _composite_sources(samples, layer_samples)},
            multisample={"count": samples},
        )
        render = ctx.render_pass("splats", [covered])
        composite.draw(render, {"behind": into.color.view, "layer": layer})
        render.end()
        into.outputs["color"] = covered

    def draw_surface(
        self,
        ctx: PassContext,
        textures: TexturePool,
        depth: Attachment,
        key: PassKey | None = None,
        colors: Sequence[Attachment] = (),
        **earlier: Resource,
    ) -> None:
        """Draw the depth of the splat at which each pixel's opacity passes a half, and a data pass's outputs."""
        key = key or PassKey(PassKind.DATA)
        self._surface = self._surface or self._search(ctx, textures, depth.view.size[:2])
        motion = '#include "splats/motion.wgsl"' if key.motion else ""
        program = self._program(
            FullScreenPass,
            "surface",
            [{"format": each} for each in key.formats],
            {"LINEAR_LAYER": self.sets.linear},
            {"targets": targets_wgsl(key, writes_depth=True), "motion": motion},
            multisample={"count": depth.view.texture.sample_count},
            **_depth_test(write=True),
        )
        render = ctx.render_pass("splat surface", colors, depth)
        program.draw(render, {**self._resources, **earlier, "found": self._surface})
        render.end()

    def _search(self, ctx: PassContext, textures: TexturePool, size: tuple[int, int]) -> wgpu.GPUTextureView:
        """Find each pixel's splat by its rank. Blending can only add up, so each step finds a sixteenth."""
        sort = self._reserve()
        bins = {name: textures.get(f"splat {name}", size, LINEAR_FORMAT) for name in _BINS}
        found, narrowed = (textures.get(f"splat ranks {index}", size, _SEARCH_FORMAT) for index in range(2))
        ctx.render_pass("splat surface", [Attachment(found)]).end()
        sums = [{"format": LINEAR_FORMAT, "blend": {"color": _ADD, "alpha": _ADD}}] * len(bins)
        for level in reversed(range(max(-(-(sort.capacity - 1).bit_length() // SEARCH_BITS), 1))):
            resources = {**self._resources, **bins, "found": found, "level": self._level(level)}
            render = ctx.render_pass("splat surface", [Attachment(view) for view in bins.values()])
            program = self._program(IndirectPass, "bins", sums, owner=level)
            program.draw_indirect(render, resources, sort.results, 16 * (1 + level))
            render.end()
            render = ctx.render_pass("splat surface", [Attachment(narrowed)])
            self._program(FullScreenPass, "narrow", [{"format": _SEARCH_FORMAT}], owner=level).draw(render, resources)
            render.end()
            found, narrowed = narrowed, found
        return found

    def _level(self, level: int) -> wgpu.GPUBuffer:
        if (name := f"level {level}") not in self._buffers:
            self._buffers[name] = self._gpu.buffer(16, UNIFORM)
            self._gpu.write(self._buffers[name], np.array([SEARCH_BITS * level], np.uint32))
        return self._buffers[name]

    def _reserve(self) -> RadixSort:
        gpu, records = self._gpu, self.sets.record_count
        if self._sort is None or self._sort.capacity != records:
            self._sort, self._programs = RadixSort(gpu, records), {}
            for name in ("ellipses", "looks"):
                self._buffers[name] = gpu.buffer(RECORD_BYTES * records, label="the projected splats")
        if "seen" not in self._buffers or self._buffers["seen"].size < 4 * (1 + self.sets.copy_count):
            self._buffers["seen"] = gpu.buffer(4 * (1 + self.sets.copy_count))
        return self._sort

    def _program(
        self,
        kind: type[P],
        name: str,
        targets: Sequence[Mapping[str, Any]],
        constants: Constants | None = None,
        includes: Mapping[str, str] | None = None,
        owner: int = 0,
        **state: Any,
    ) -> P:
        """Return a program with a bind group of the owner's own."""
        if (key := repr((name, targets, constants, includes, owner, state))) not in self._programs:
            includes = {**INCLUDES, **(includes or {})}
            self._programs[key] = kind(self._gpu, f"splats/{name}.wgsl", targets, constants, includes, **state)
        program: P = self._programs[key]
        return program


def _describe(viewpoint: Viewpoint) -> Any:
    """Return the SplatView of a viewpoint, which may be a tile."""
    width, height = viewpoint.size
    pixel_from_clip = np.array([[width / 2, 0, width / 2], [0, -height / 2, height / 2], [0, 0, 1]])
    # The third column is what multiplies depth, or for parallel rays the constant.
    rows, columns = [0, 1, 3], [0, 1, 3 if viewpoint.orthographic else 2]
    own, whole = (each.clip_from_view[np.ix_(rows, columns)] for each in (viewpoint, viewpoint.whole))
    view_from_pixel = np.linalg.inv(pixel_from_clip @ own)
    corners = np.array([[-_GUARD_BAND, _GUARD_BAND, 1], [_GUARD_BAND, -_GUARD_BAND, 1]])
    view_from_pixel[2] *= not viewpoint.orthographic
    row = SPLAT_VIEW.pack(
        guard_band=(corners @ (pixel_from_clip @ own @ np.linalg.inv(whole)).T)[:, :2].ravel(),
        # Planes that were fitted to the bounds would cut off the outliers.
        depth_range=np.where(viewpoint.fitted[::-1], (-1e30, 1e30), (viewpoint.near, min(viewpoint.far, 1e30))),
        in_lens=viewpoint.billboard_axes is not None,
    )
    row["ray_from_pixel"][0, :, :3] = (viewpoint.view_from_world.T @ view_from_pixel).T
    return row


def _depth_test(write: bool) -> dict[str, Any]:
    return {"depth_stencil": {"format": DEPTH_FORMAT, "depth_write_enabled": write, "depth_compare": "greater-equal"}}


def _composite_sources(samples: int, layer_samples: int) -> str:
    behind, layer = ("texture_multisampled_2d" if count > 1 else "texture_2d" for count in (samples, layer_samples))
    member, index = ("@builtin(sample_index) index: u32", "i32(at.index)") if samples > 1 else ("", "0")
    return (
        f"@group(0) @binding(0) var behind: {behind}<f32>; // unfilterable\n"
        f"@group(0) @binding(1) var layer: {layer}<f32>; // unfilterable\n"
        f"struct Sample {{ @builtin(position) position: vec4f, {member} }}\n"
        f"fn index_of(at: Sample) -> i32 {{ return {index}; }}\n"
    )


def _blend_result(writes_depth: bool) -> dict[str, str]:
    member, value = ("@builtin(frag_depth) z: f32", "z") if writes_depth else ("", "")
    return {
        "targets": f"struct Targets {{ @location(0) color: vec4f, {member} }}\n"
        f"fn pack_targets(color: vec4f, z: f32) -> Targets {{ return Targets(color, {value}); }}\n"
    }
