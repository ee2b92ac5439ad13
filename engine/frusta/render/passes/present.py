"""Writing to a colour target with a full-screen shader, as the resolve pass and effects do."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass, Resource
from frusta.gpu.shaders import Constants
from frusta.gpu.structs import Struct
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.targets import ColorTarget

_PRESENT = Struct("Present", background="vec3f", origin="vec2u", depth_scale="u32")
_WITH_DEPTH = """
struct Presented { @location(0) color: vec4f, @builtin(frag_depth) depth: f32 }
fn presented(c: vec4f, pixel: vec2u) -> Presented {
    return Presented(c, textureLoad(depth_buffer, pixel * present.depth_scale, 0).x);
}
"""
_WITHOUT_DEPTH = """
struct Presented { @location(0) color: vec4f }
fn presented(c: vec4f, pixel: vec2u) -> Presented { return Presented(c); }
"""


class Presenter:
    """Runs shaders that include passes/present.wgsl. It sees to the target's format, viewport and depth."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._uniform = gpu.buffer(_PRESENT.size, UNIFORM, "the target's settings")
        self._passes: dict[Hashable, FullScreenPass] = {}

    def unbind(self) -> None:
        """Let go of the textures that were last read."""
        self._passes.clear()

    def encode(
        self,
        ctx: PassContext,
        name: str,
        shader: str,
        sources: Mapping[str, wgpu.GPUTextureView],
        depth_buffer: wgpu.GPUTextureView,
        background: Sequence[float],
        target: ColorTarget,
        constants: Constants | None = None,
        includes: Mapping[str, str] | None = None,
        resources: Mapping[str, Resource] | None = None,
    ) -> None:
        """Run a shader on textures by their names in it, of which one is "color". It declares `resources` itself."""
        sources = {**sources, "depth_buffer": depth_buffer} if target.depth else sources
        constants = {**(constants or {}), "ENCODES_SRGB": target.encodes_srgb}
        kinds = tuple((source, _texture_type(view.texture)) for source, view in sources.items())
        key = shader, kinds, target.format, tuple(constants.items()), tuple((includes or {}).values())
        if key not in self._passes:
            includes = {**(includes or {}), "sources": _sources_wgsl(kinds, sources["color"].texture.sample_count)}
            depth: Any = target.depth and {
                "format": DEPTH_FORMAT,
                "depth_write_enabled": True,
                "depth_compare": "always",
            }
            targets = [{"format": target.format}]
            self._passes[key] = FullScreenPass(self._gpu, shader, targets, constants, includes, depth_stencil=depth)

        origin = (target.viewport or (0, 0))[:2]
        depth_scale = depth_buffer.size[0] // sources["color"].size[0]
        row = _PRESENT.pack(background=background[:3], origin=origin, depth_scale=depth_scale)
        self._gpu.stage(ctx.encoder, self._uniform, row)
        clear = None if target.viewport else (0, 0, 0, 0)
        depth_target = Attachment(target.depth, clear) if target.depth else None
        render = ctx.render_pass(name, [Attachment(target.view, clear)], depth_target, target.viewport)
        self._passes[key].draw(render, {**sources, **(resources or {}), "present": self._uniform})
        render.end()


def _texture_type(texture: wgpu.GPUTexture) -> str:
    # Depth is declared as plain floats too: OpenGL cannot load from a depth texture type.
    shape = "texture_multisampled_2d" if texture.sample_count > 1 else "texture_2d"
    return f"{shape}<{'u32' if texture.format.endswith('uint') else 'f32'}>"


def _sources_wgsl(kinds: Sequence[tuple[str, str]], samples: int) -> str:
    """Return the include "sources"."""
    lines = [_PRESENT.wgsl, f"const SAMPLES = {samples};", "@group(0) @binding(0) var<uniform> present: Present;"]
    for binding, (name, kind) in enumerate(kinds, 1):
        lines.append(f"@group(0) @binding({binding}) var {name}: {kind}; // unfilterable")
    return "\n".join(lines) + (_WITH_DEPTH if "depth_buffer" in dict(kinds) else _WITHOUT_DEPTH)
