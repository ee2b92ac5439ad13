"""Warping faces into a lens's picture, and finishing that picture."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import wgpu

from frusta.formats.outputs import OUTPUTS, drawn_outputs
from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass, Resource
from frusta.gpu.structs import Struct
from frusta.render.effects.effect import EffectChain
from frusta.render.geometry.pass_key import DEPTH_FORMAT, PassKey, PassKind
from frusta.render.gpu_scene.contents import Contents
from frusta.render.lens.faces import OVERLAP, REACH, FaceWindow
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.background import BackgroundPass
from frusta.render.passes.context import Attachment, PassContext, Rectangle
from frusta.render.passes.present import Presenter
from frusta.render.passes.resolve import resolve
from frusta.render.plan import LINEAR_FORMAT, Plan, needed_outputs
from frusta.render.readback.tiles import Tile
from frusta.render.request import FrameRequest, Textures
from frusta.render.scene_resources import SceneResources
from frusta.render.targets import ColorTarget, TexturePool
from frusta.scene.camera import Camera

_WARP = Struct(
    "Warp",
    texel_from_ray="mat3x4f",
    kept="vec4f",  # the corners of the part of the face that this tile of it stands for
    origin="vec2i",
    side="u32",
    alone="u32",
    focal="f32",
    near="f32",
    near_over_far="f32",
    outside="vec4f",
)
_INCLUDES = {"warp": f"{_WARP.wgsl}const OVERLAP = {OVERLAP};\nconst REACH = {REACH}.0;\n"}
_ADD = {"operation": "add", "src_factor": "one", "dst_factor": "one"}
# Puts the background image under a finished picture.
_UNDER = Plan(PassKey(PassKind.PREPASS), 0.0, background_last=True)


class WarpPass:
    """Builds up the outputs of a request, whose viewpoint may be a tile of the picture, from one face after another."""

    def __init__(
        self,
        gpu: Gpu,
        textures: TexturePool,
        request: FrameRequest,
        camera: Camera,
        rays: wgpu.GPUTextureView,
        filtered: bool,
    ) -> None:
        self._gpu, self._textures, self._request, self._rays, self._filtered = gpu, textures, request, rays, filtered
        self._uniform = gpu.buffer(_WARP.size, UNIFORM, "a face's place")
        self._camera = camera
        self._has_depth_buffer = bool(request.target) or (request.settings.text and "color" in request.outputs)
        names = needed_outputs(request.settings, (*request.outputs, *["depth"] * self._has_depth_buffer))
        # Colour is premultiplied and linear until it is finished.
        formats = {name: LINEAR_FORMAT if OUTPUTS[name].color_format else OUTPUTS[name].format for name in names}
        self._warped = {name: self._texture(f"warped {name}", kind) for name, kind in formats.items()}

    def face_outputs(self, contents: Contents) -> tuple[str, ...]:
        """Return what the faces must supply."""
        blended = self._filtered and all(OUTPUTS[name].color_format for name in self._warped)
        sloped = "depth" in self._warped or (contents.margin_px > 0 and not blended)
        return drawn_outputs([*self._warped, *["depth", "slope"] * sloped])

    def begin(self, ctx: PassContext, resources: SceneResources, _: Textures) -> Textures:
        """Clear the outputs, and give the background's colour to the pixels that the lens does not reach."""
        *color, alpha = self._request.scene.background
        outside = [*np.minimum(color, 65000.0) * alpha, alpha] if self._photograph(resources) is None else 0
        self._gpu.stage(ctx.encoder, self._uniform, _WARP.pack(outside=outside))
        for name, view in self._warped.items():
            if OUTPUTS[name].color_format:
                self._run(ctx, "outside", Attachment(view), {})
            else:
                ctx.render_pass("lens", [Attachment(view)]).end()
        return {}

    def add(
        self, window: FaceWindow, tile: Tile, ctx: PassContext, resources: SceneResources, drawn: Textures
    ) -> Textures:
        """Warp what has been drawn of a tile of a face."""
        face, (x, y, width, height) = window.face, tile.kept
        row = _WARP.pack(
            texel_from_ray=np.pad(face.texel_from_ray.T, ((0, 0), (0, 1))),
            kept=(x, y, x + width, y + height),
            origin=tile.drawn[:2],
            side=face.side,
            alone=face.alone,
            focal=face.focal_px,
        )
        self._gpu.stage(ctx.encoder, self._uniform, row)
        # Where these two are not read, any texture of integers will do.
        unused = self._textures.get("unused", (1, 1), "r32uint")
        read = {"depths": drawn.get("depth", unused), "slopes": drawn.get("slope", unused)}
        for name in (name for name in self._warped if name in drawn):
            into, source = Attachment(self._warped[name], None), {**read, "source": drawn[name]}
            constants = {"HAIRLINES": resources.contents.margin_px > 0 and "slope" in drawn}
            if OUTPUTS[name].color_format:
                constants |= {"FILTERED": self._filtered, "SOURCE_IS_SRGB": name == "color"}
                self._run(ctx, "color", into, source, window.pixels, constants, blend={"color": _ADD, "alpha": _ADD})
            else:
                self._run(ctx, "depth" if name == "depth" else "data", into, source, window.pixels, constants)
        return {}

    def finish(self, ctx: PassContext, resources: SceneResources, _: Textures) -> Textures:
        """Add what belongs to the picture and not to the scene, and return the outputs that are to be read back."""
        request, finished = self._request, dict(self._warped)
        background, depth = request.scene.background, self._texture("warped depth buffer", DEPTH_FORMAT)
        if self._has_depth_buffer:
            self._fill_depth_buffer(ctx, depth)
        for name in filter(lambda name: OUTPUTS[name].color_format, request.outputs):
            if photograph := self._photograph(resources):
                kept = Attachment(depth, None)
                into = Attachments(kept, kept, {"color": Attachment(finished[name], None)})
                photograph.encode(ctx, _UNDER, into, request.viewpoint, background)
            target = request.target or ColorTarget(self._texture(f"finished {name}", OUTPUTS[name].format))
            # These are not kept, as their bind groups would keep textures alive. The device caches their pipelines.
            presenter = Presenter(self._gpu)
            chain = EffectChain(self._gpu, presenter, self._textures)
            effects = request.settings.effects if name == "color" else ()
            resolved = chain.input(request.viewpoint.size) if effects else target
            sources = {**self._warped, "color": finished[name], "depth_buffer": depth}
            resolve(ctx, presenter, sources, background, resolved)
            if resources.bloom and request.settings.for_bloom:
                resources.bloom.encode(ctx, target.view, request.scene.bloom)
            if resources.bloom and resources.bloom.glow:
                sources["glow"] = resources.bloom.glow
            if resources.text and name == "color":
                text, viewpoint = resources.text, request.viewpoint
                focal_px = text.project(ctx, request.scene, self._camera, viewpoint)
                sources["text_layer"] = text.encode(ctx, self._textures, viewpoint, depth, focal_px)
            chain.encode(ctx, effects, sources | {"color": resolved.view}, background, target, request.viewpoint)
            finished[name] = target.view
        kept_on_gpu = request.target or request.settings.for_bloom
        return {} if kept_on_gpu else {name: finished[name] for name in request.outputs}

    def _photograph(self, resources: SceneResources) -> BackgroundPass | None:
        """Return the pass for the background image, which has been through the lens already, if it shows."""
        return resources.background if shows_photograph(self._request) else None

    def _fill_depth_buffer(self, ctx: PassContext, depth: wgpu.GPUTextureView) -> None:
        near, far = self._request.viewpoint.near, self._request.viewpoint.far
        self._gpu.stage(ctx.encoder, self._uniform, _WARP.pack(near=near, near_over_far=near / far))
        state = {"format": DEPTH_FORMAT, "depth_write_enabled": True, "depth_compare": "always"}
        program = FullScreenPass(self._gpu, "lens/depth_buffer.wgsl", [], {}, _INCLUDES, depth_stencil=state)
        render = ctx.render_pass("lens", [], Attachment(depth))
        program.draw(render, {"warp": self._uniform, "source": self._warped["depth"]})
        render.end()

    def _run(
        self,
        ctx: PassContext,
        shader: str,
        into: Attachment,
        read: Mapping[str, Resource],
        pixels: Rectangle | None = None,
        constants: Mapping[str, bool] | None = None,
        **target: Any,
    ) -> None:
        targets = [{"format": into.view.texture.format, **target}]
        program = FullScreenPass(self._gpu, f"lens/{shader}.wgsl", targets, constants, _INCLUDES)
        render = ctx.render_pass("lens", [into], None, pixels)
        program.draw(render, {**read, "warp": self._uniform, "rays": self._rays})
        render.end()

    def _texture(self, name: str, texture_format: str) -> wgpu.GPUTextureView:
        return self._textures.get(name, self._request.viewpoint.size, texture_format)


def shows_photograph(request: FrameRequest) -> bool:
    """Return whether the scene's background image is seen."""
    scene = request.scene
    hidden = (scene.backdrop and scene.environment is not None) or request.settings.debug_mode
    return scene.background_image is not None and not hidden
