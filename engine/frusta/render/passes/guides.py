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
from frusta.render.geometry.pipelines import DEPTH_FORMAT, Pass, Role
from frusta.render.layouts import COUNTERS, INCLUDES
from frusta.render.targets import color_attachment
from frusta.render.view import Painter, Picture, Shot
from frusta.scene.base.values import as_integers

_GUIDE = Struct("Guide", world_from_clip="mat4x4f", grid_origin="vec3f", spacing="f32", origin="vec2i", level="u32")
_INCLUDES = {**INCLUDES, "guide": _GUIDE.wgsl}
_KEEP_BEHIND = {"operation": "add", "src_factor": "one", "dst_factor": "one-minus-src-alpha"}
_OVER = {"color": _KEEP_BEHIND, "alpha": _KEEP_BEHIND}
_GRID_PERIOD = 100  # spacings after which the lines repeat


class Guides:
    """Compiles nothing until a switch is on."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._uniform = gpu.buffer(_GUIDE.size, UNIFORM, "the guides")
        self._screens: dict[object, FullScreenPass] = {}
        self._selected: tuple[Any, wgpu.GPUBuffer] | None = None

    def encode(
        self,
        painter: Painter,
        shot: Shot,
        target: Pass,
        color: wgpu.GPUTextureView,
        depth: wgpu.GPUTextureView,
        debug: DebugView,
    ) -> None:
        """Draw over the opaque surfaces, tested against their depth."""
        viewpoint = shot.viewpoint
        height, spacing = debug.grid or (0.0, 1.0)
        x, y, z = viewpoint.eye
        last_level = np.count_nonzero(pyramid_levels(viewpoint.size)[:, 1]) - 1
        row = _GUIDE.pack(
            world_from_clip=np.linalg.inv(viewpoint.clip_from_world).T,
            grid_origin=(-x % (_GRID_PERIOD * spacing), height - y, -z % (_GRID_PERIOD * spacing)),
            spacing=spacing,
            level=min(debug.pyramid_level or 0, last_level),
        )
        self._gpu.stage(painter.encoder, self._uniform, row)
        resources = {**painter.view, "guide": self._uniform}
        render = painter.begin("guides", [color_attachment(color, None)], depth)
        if debug.grid is not None:
            self._screen("grid", target, "greater").draw(render, resources)
        if debug.bounds and not painter.reference:
            self._draw_boxes(render, painter, target)
        if debug.pyramid_level is not None and shot.culling == "occlusion":
            self._screen("pyramid", target, "always").draw(render, resources)
        render.end()

    def outline(self, painter: Painter, picture: Picture, ids: wgpu.GPUTextureView, selection: Sequence[int]) -> None:
        """Outline the selected ids on a finished picture."""
        if self._selected is None or not np.array_equal(self._selected[0], selection):
            given = as_integers(selection, "debug.selection").ravel()
            words = np.concatenate([[len(given)], np.sort(given)]).astype(np.uint32)
            self._selected = given.copy(), self._gpu.buffer(words.nbytes, label="the selection")
            self._gpu.write(self._selected[1], words)
        self._gpu.stage(painter.encoder, self._uniform, _GUIDE.pack(origin=(picture.viewport or (0, 0))[:2]))
        render = painter.begin("outline", [color_attachment(picture.target, None)], None)
        if picture.viewport is not None:
            render.set_scissor_rect(*picture.viewport)
        target = Pass(Role.DEBUG, color_format=picture.format, encode_srgb=picture.encodes_srgb)
        self._screen("outline", target, None).draw(
            render, {"guide": self._uniform, "ids": ids, "selection": self._selected[1]}
        )
        render.end()

    def _screen(self, name: str, target: Pass, compare: str | None) -> FullScreenPass:
        key = name, target.color_format, target.samples, target.encode_srgb
        if key not in self._screens:
            constants = {"ENCODES_SRGB": target.encode_srgb}
            targets = [{"format": target.color_format, "blend": _OVER}]
            self._screens[key] = FullScreenPass(
                self._gpu, f"passes/guides/{name}.wgsl", targets, constants, _INCLUDES, **_state(target, compare)
            )
        return self._screens[key]

    def _draw_boxes(self, render: wgpu.GPURenderPassEncoder, painter: Painter, target: Pass) -> None:
        key = "boxes", target.color_format, target.samples, target.encode_srgb
        pipeline, entries = self._gpu.cached(key, lambda: self._box_pipeline(target))
        gpu_scene = painter.stage.gpu_scene
        render.set_pipeline(pipeline)
        for page in gpu_scene.pages:
            resources = {**painter.view, **gpu_scene.resources(), **page.resources()}
            render.set_bind_group(0, Binding(self._gpu, entries).group(resources))
            render.draw_indirect(page.scratch.buffer, 4 * COUNTERS.index("BOX_VERTICES"))

    def _box_pipeline(self, target: Pass) -> tuple[wgpu.GPURenderPipeline, Mapping[str, Any]]:
        device, source = (
            self._gpu.device,
            assemble("passes/guides/boxes.wgsl", {"ENCODES_SRGB": target.encode_srgb}, INCLUDES),
        )
        entries, module = read_bindings(source, 0, wgpu.ShaderStage.VERTEX), device.create_shader_module(code=source)
        pipeline = device.create_render_pipeline(
            layout=device.create_pipeline_layout(bind_group_layouts=[make_layout(self._gpu, entries)]),
            vertex={"module": module},
            fragment={"module": module, "targets": [{"format": target.color_format}]},
            primitive={"topology": "line-list"},
            **_state(target, "greater-equal"),
        )
        return pipeline, entries


def _state(target: Pass, compare: str | None) -> dict[str, Any]:
    depth = compare and {"format": DEPTH_FORMAT, "depth_write_enabled": False, "depth_compare": compare}
    return {"depth_stencil": depth, "multisample": {"count": target.samples}}
