"""What the debug switches draw: the grid, bounding boxes, the depth pyramid and the selection's outline."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Binding, FullScreenPass, make_layout
from frusta.gpu.shaders import assemble, read_bindings
from frusta.gpu.structs import Struct
from frusta.render.culling.pyramid import pyramid_levels
from frusta.render.debug import DebugView
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import DEPTH_FORMAT, PassKey, PassKind
from frusta.render.layouts import COUNTERS, INCLUDES
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.targets import ColorTarget
from frusta.render.viewpoint import Viewpoint
from frusta.scene.base.values import as_integers

_GUIDE = Struct("Guide", world_from_clip="mat4x4f", grid_origin="vec3f", spacing="f32", origin="vec2i", level="u32")
_INCLUDES = {**INCLUDES, "guide": _GUIDE.wgsl}
_KEEP_BEHIND = {"operation": "add", "src_factor": "one", "dst_factor": "one-minus-src-alpha"}
_OVER = {"color": _KEEP_BEHIND, "alpha": _KEEP_BEHIND}
_GRID_PERIOD = 100  # spacings after which the lines repeat


class Guides:
    """Draws the guides that a DebugView asks for. It compiles nothing until a switch is on."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._uniform = gpu.buffer(_GUIDE.size, UNIFORM, "the guides")
        self._screens: dict[object, FullScreenPass] = {}
        self._selected: tuple[Any, wgpu.GPUBuffer] | None = None

    def encode(
        self,
        ctx: PassContext,
        draws: DrawList,
        key: PassKey,
        into: Attachments,
        viewpoint: Viewpoint,
        debug: DebugView,
        has_pyramid: bool,
    ) -> None:
        """Draw over the opaque surfaces, tested against their depth."""
        height, spacing = debug.grid or (0.0, 1.0)
        x, y, z = viewpoint.eye
        last_level = np.count_nonzero(pyramid_levels(viewpoint.size)[:, 1]) - 1
        row = _GUIDE.pack(
            world_from_clip=np.linalg.inv(viewpoint.clip_from_world).T,
            grid_origin=(-x % (_GRID_PERIOD * spacing), height - y, -z % (_GRID_PERIOD * spacing)),
            spacing=spacing,
            level=min(debug.pyramid_level or 0, last_level),
        )
        self._gpu.stage(ctx.encoder, self._uniform, row)
        resources = {**draws.view_resources, "guide": self._uniform}
        render = ctx.render_pass("guides", [into.color], into.depth)
        if debug.grid is not None:
            self._screen("grid", key, "greater").draw(render, resources)
        if debug.bounds:
            self._draw_boxes(render, draws, key)
        if debug.pyramid_level is not None and has_pyramid:
            self._screen("pyramid", key, "always").draw(render, resources)
        render.end()

    def outline(
        self, ctx: PassContext, target: ColorTarget, ids: wgpu.GPUTextureView, selection: Sequence[int]
    ) -> None:
        """Outline the selected ids on a finished picture."""
        if self._selected is None or not np.array_equal(self._selected[0], selection):
            given = as_integers(selection, "debug.selection").ravel()
            words = np.concatenate([[len(given)], np.sort(given)]).astype(np.uint32)
            self._selected = given.copy(), self._gpu.buffer(words.nbytes, label="the selection")
            self._gpu.write(self._selected[1], words)
        self._gpu.stage(ctx.encoder, self._uniform, _GUIDE.pack(origin=(target.viewport or (0, 0))[:2]))
        render = ctx.render_pass("outline", [Attachment(target.view, None)], viewport=target.viewport)
        key = PassKey(PassKind.DEBUG, color_format=target.format, encode_srgb=target.encodes_srgb)
        self._screen("outline", key, None).draw(
            render, {"guide": self._uniform, "ids": ids, "selection": self._selected[1]}
        )
        render.end()

    def _screen(self, name: str, key: PassKey, compare: str | None) -> FullScreenPass:
        cache_key = name, key.color_format, key.samples, key.encode_srgb
        if cache_key not in self._screens:
            constants = {"ENCODES_SRGB": key.encode_srgb}
            targets = [{"format": key.color_format, "blend": _OVER}]
            self._screens[cache_key] = FullScreenPass(
                self._gpu, f"passes/guides/{name}.wgsl", targets, constants, _INCLUDES, **_state(key, compare)
            )
        return self._screens[cache_key]

    def _draw_boxes(self, render: wgpu.GPURenderPassEncoder, draws: DrawList, key: PassKey) -> None:
        cache_key = "boxes", key.color_format, key.samples, key.encode_srgb
        pipeline, entries = self._gpu.cached(cache_key, lambda: self._box_pipeline(key))
        render.set_pipeline(pipeline)
        for cull_list in draws.cull_lists:
            resources = {**draws.view_resources, **cull_list.resources()}
            render.set_bind_group(0, Binding(self._gpu, entries).group(resources))
            render.draw_indirect(cull_list.scratch.buffer, 4 * COUNTERS.index("BOX_VERTICES"))

    def _box_pipeline(self, key: PassKey) -> tuple[wgpu.GPURenderPipeline, Mapping[str, Any]]:
        device, source = (
            self._gpu.device,
            assemble("passes/guides/boxes.wgsl", {"ENCODES_SRGB": key.encode_srgb}, INCLUDES),
        )
        entries, module = read_bindings(source, 0, wgpu.ShaderStage.VERTEX), device.create_shader_module(code=source)
        pipeline = self._gpu.pipeline(
            [make_layout(self._gpu, entries)],
            vertex={"module": module},
            fragment={"module": module, "targets": [{"format": key.color_format}]},
            primitive={"topology": "line-list"},
            **_state(key, "greater-equal"),
        )
        return pipeline, entries


def _state(key: PassKey, compare: str | None) -> dict[str, Any]:
    depth = compare and {"format": DEPTH_FORMAT, "depth_write_enabled": False, "depth_compare": compare}
    return {"depth_stencil": depth, "multisample": {"count": key.samples}}
