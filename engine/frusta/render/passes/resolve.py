"""From samples and blended sums to the finished picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.gpu.structs import Struct
from frusta.render.geometry.pipelines import DEPTH_FORMAT
from frusta.render.targets import color_attachment
from frusta.render.view import Painter, Picture

_SETTINGS = Struct("Settings", background="vec3f", origin="vec2u")
_SOURCES = ("color", "front", "rest", "light_through")
_WITH_DEPTH = """
struct Resolved { @location(0) color: vec4f, @builtin(frag_depth) depth: f32 }
fn resolved(color: vec4f, z: f32) -> Resolved { return Resolved(color, z); }
fn depth_at(pixel: vec2u) -> f32 { return textureLoad(depth, pixel, 0).x; }
"""
_WITHOUT_DEPTH = """
struct Resolved { @location(0) color: vec4f }
fn resolved(color: vec4f, z: f32) -> Resolved { return Resolved(color); }
fn depth_at(pixel: vec2u) -> f32 { return 0.0; }
"""


class Resolve:
    """DrawBatches resolve.wgsl and fxaa.wgsl."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._settings = gpu.buffer(_SETTINGS.size, UNIFORM, "the resolve settings")
        self._screens: dict[object, FullScreenPass] = {}

    def encode(
        self,
        painter: Painter,
        name: str,
        sources: Mapping[str, wgpu.GPUTextureView],
        picture: Picture,
        **constants: bool | int,
    ) -> None:
        """Write `sources`, which are "color", "depth" and perhaps the blended sums, to a picture."""
        color = sources["color"].texture
        constants |= {
            "BLENDED": "front" in sources,
            "SOURCE_IS_SRGB": color.format == "rgba8unorm",
            "ENCODES_SRGB": picture.encodes_srgb,
        }
        key = name, color.sample_count, picture.format, picture.depth is None, tuple(constants.items())
        if key not in self._screens:
            self._screens[key] = self._screen(name, color.sample_count, picture, constants)

        viewport: Sequence[int] = picture.viewport or (0, 0)
        settings = _SETTINGS.pack(background=painter.scene.background[:3], origin=viewport[:2])
        self._gpu.stage(painter.encoder, self._settings, settings)
        whole = picture.viewport is None
        attachment = color_attachment(picture.target, (0, 0, 0, 0) if whole else None)
        render = painter.begin(name, [attachment], picture.depth, clear_depth=whole)
        if picture.viewport is not None:
            render.set_viewport(*picture.viewport, 0, 1)
            render.set_scissor_rect(*picture.viewport)
        # Without blended sums their bindings are never read, and any texture will do.
        self._screens[key].draw(
            render, {**dict.fromkeys(_SOURCES, sources["color"]), **sources, "settings": self._settings}
        )
        render.end()

    def _screen(self, name: str, samples: int, picture: Picture, constants: Mapping[str, bool | int]) -> FullScreenPass:
        textures = [*_SOURCES, *(["depth"] if picture.depth else [])]
        sources = "".join(_texture_wgsl(binding + 1, texture, samples) for binding, texture in enumerate(textures))
        includes = {
            "sources": f"{sources}const SAMPLES = {samples};",
            "resolved": _WITH_DEPTH if picture.depth else _WITHOUT_DEPTH,
        }
        depth: Any = picture.depth and {"format": DEPTH_FORMAT, "depth_write_enabled": True, "depth_compare": "always"}
        shader = "effects/fxaa.wgsl" if name == "fxaa" else "passes/resolve.wgsl"
        return FullScreenPass(self._gpu, shader, [{"format": picture.format}], constants, includes, depth_stencil=depth)


def _texture_wgsl(binding: int, name: str, samples: int) -> str:
    """Declare a texture of group 0 to be read by ``textureLoad(name, pixel, sample)``.

    Depth is declared as plain floats too: OpenGL cannot load from a depth texture type.
    """
    shape = "texture_multisampled_2d" if samples > 1 else "texture_2d"
    return f"@group(0) @binding({binding}) var {name}: {shape}<f32>; // unfilterable\n"
