"""The frame: which passes run, and in what order."""

from dataclasses import replace

import numpy as np
import wgpu

from frusta.gpu.context import Gpu
from frusta.render.culling.occlusion import Occlusion
from frusta.render.culling.pyramid import Pyramid
from frusta.render.debug import SHADINGS, DebugView
from frusta.render.geometry.pipelines import DEPTH_FORMAT, Pass, Role
from frusta.render.layouts import EARLY, LATE, SINGLE_PHASE
from frusta.render.outputs import OUTPUTS, split_into_passes
from frusta.render.passes.guides import Guides
from frusta.render.passes.resolve import Resolve
from frusta.render.passes.shadows import Casters
from frusta.render.passes.transparency import Blend
from frusta.render.readback.reports import Report
from frusta.render.targets import Targets, color_attachment
from frusta.render.uniforms import Row, ViewUniform, camera_row
from frusta.render.view import Painter, Picture, Shot
from frusta.scene.base.colors import srgb_from_linear

# After a cut, whatever covers a square of this share of the image's height is tried as an occluder.
_COLD_OCCLUDER_SHARE = 1 / 12
_LINEAR_FORMAT = "rgba16float"

Views = dict[str, wgpu.GPUTextureView]


class Passes:
    """Encodes shots."""

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        self.targets = Targets(gpu)
        self._reproducible = reproducible
        self._uniform = ViewUniform(gpu)
        self._pyramid = Pyramid(gpu)
        self._blend = Blend(gpu, self.targets, self._uniform)
        self._resolve = Resolve(gpu)
        self.guides = Guides(gpu)

    def view_resources(self, size: tuple[int, int]) -> dict[str, wgpu.GPUBuffer]:
        """Return a painter's `view`, for attachments up to a size."""
        self._pyramid.reserve(size)
        return {"view": self._uniform.buffer, "pyramid": self._pyramid.table.buffer}

    def encode(
        self, painter: Painter, shot: Shot, occlusion: Occlusion | None, report: Report | None, debug: DebugView
    ) -> Views:
        """Encode one shot of a synced scene, and return the textures of its data outputs."""
        contents, picture = painter.stage.gpu_scene.contents, shot.picture
        shot = _supersampled(shot)
        if picture and not shot.shown:
            self._light(painter, shot)
        direct = picture is not None and self._is_direct(painter, shot)
        target = self._opaque_pass(painter, shot, direct)
        hosts_depth = picture.depth if picture and direct else None
        depth = hosts_depth or self.targets.get("depth buffer", shot.viewpoint.size, DEPTH_FORMAT, shot.samples)

        has_depth = self._cull(painter, shot, target, depth, occlusion, report)
        data = {name: self.targets.get(name, shot.viewpoint.size, OUTPUTS[name].format) for name in shot.data}
        # Data rides along with colour, unless the two see different surfaces.
        together = not (contents.blended or contents.transmissive or contents.margin_px or shot.shown)
        batches = split_into_passes(shot.data, with_color=picture is not None and together)
        if picture:
            along = {name: data[name] for name in batches.pop(0)} if together else {}
            self._picture(painter, shot, target._replace(data=tuple(along)), direct, along, depth, has_depth, debug)
            has_depth = together
        for names in filter(None, batches):
            colors = [color_attachment(data[name]) for name in names]
            data_pass = Pass(Role.DATA, deindexed=target.deindexed, data=names, tinted=target.tinted)
            painter.draw("data", data_pass, colors, depth, clear_depth=not has_depth)
            has_depth = True
        if report and painter.reference:
            report.count_reference(painter.stage.references(target, painter.layers))
        return data

    def _light(self, painter: Painter, shot: Shot) -> None:
        """Assign lights to clusters and draw the shadow maps, each of which is a view through culling."""
        painter.stage.lighting.update(
            painter.encoder,
            painter.scene,
            shot.viewpoint,
            Casters(painter, self._uniform, shot.frozen or shot.viewpoint, shot.lod_error_px),
            painter.timer,
            transmission=painter.stage.gpu_scene.contents.transmissive,
            reproducible=self._reproducible,
        )

    def _cull(
        self,
        painter: Painter,
        shot: Shot,
        target: Pass,
        depth: wgpu.GPUTextureView,
        occlusion: Occlusion | None,
        report: Report | None,
    ) -> bool:
        """Write the records of what is visible. Return whether the depth buffer holds the occluders."""
        encoder, pages = painter.encoder, painter.stage.gpu_scene.pages
        viewpoint = shot.frozen or shot.viewpoint
        row = self._row(painter, replace(shot, viewpoint=viewpoint), target)
        row["phase"] = EARLY if occlusion else SINGLE_PHASE
        if occlusion and occlusion.cold:
            row["cold_occluder_px"] = max(_COLD_OCCLUDER_SHARE * viewpoint.size[1], 1)
        self._uniform.set(encoder, row)
        if occlusion:
            for page in pages:
                page.scratch.recall(encoder, occlusion.history)
            painter.cull("cull early")
            if report:
                report.count_occluders(encoder, pages, viewpoint.size[0] * viewpoint.size[1] * shot.samples)
            painter.draw("occluders", Pass(Role.OCCLUDERS, shot.samples, target.deindexed), [], depth, clear_depth=True)
            self._pyramid.encode(encoder, self._uniform.buffer, depth, shot.samples, painter.timer.writes("pyramid"))
            self._uniform.set_number(encoder, "phase", LATE)
        painter.cull("cull")
        if report and not painter.reference:
            report.count(encoder, pages)
        if shot.frozen:
            self._uniform.set(encoder, self._row(painter, shot, target))
        return occlusion is not None and not shot.frozen

    def _picture(
        self,
        painter: Painter,
        shot: Shot,
        target: Pass,
        direct: bool,
        data: Views,
        depth: wgpu.GPUTextureView,
        has_depth: bool,
        debug: DebugView,
    ) -> None:
        """Draw opaque, transmissive and blended surfaces, and resolve them."""
        assert shot.picture is not None
        assert target.color_format is not None
        scene, lighting, contents = painter.scene, painter.stage.lighting, painter.stage.gpu_scene.contents
        size, lit = shot.viewpoint.size, not shot.shown
        color = shot.picture.target if direct else self.targets.get("samples", size, target.color_format, shot.samples)
        background = color_attachment(color, _clear_value(scene.background, target, direct))

        if scene.backdrop and lit:
            render = painter.begin("backdrop", [background], depth, clear_depth=not has_depth)
            lighting.draw_backdrop(
                render, target.color_format, shot.samples, encode_srgb=target.encode_srgb, hdr=target.hdr
            )
            render.end()
            background, has_depth = color_attachment(color, None), True
        painter.draw("opaque", target, [background, *map(color_attachment, data.values())], depth, not has_depth)

        sources = {"color": color, "depth": depth}
        if contents.transmissive and lit:
            behind = color
            if shot.samples > 1:
                behind = self.targets.get("behind glass", size, _LINEAR_FORMAT)
                self._resolve.encode(painter, "resolve", sources, Picture(behind, _LINEAR_FORMAT), PREMULTIPLIED=True)
            lighting.capture(painter.encoder, behind.texture)
            painter.draw("transmission", target._replace(role=Role.GLASS), [color_attachment(color, None)], depth)
        if debug.draws_guides:
            self.guides.encode(painter, shot, target, color, depth, debug)
        if contents.blended and lit:
            sources |= self._blend.encode(painter, target, depth, shot.exact_layers)

        if shot.antialias == "fxaa" and not shot.picture.hdr:
            if not target.encode_srgb:
                rough = Picture(self.targets.get("rough", size, "rgba8unorm"), "rgba8unorm")
                self._resolve.encode(painter, "resolve", sources, rough)
                sources = {"color": rough.target, "depth": depth}
            self._resolve.encode(painter, "fxaa", sources, shot.picture)
        elif not direct:
            self._resolve.encode(painter, "resolve", sources, shot.picture, SUPERSAMPLES=shot.supersampling)

    def _is_direct(self, painter: Painter, shot: Shot) -> bool:
        """Return whether surfaces can be drawn straight into the picture, with no pass after them."""
        picture, contents = shot.picture, painter.stage.gpu_scene.contents
        assert picture is not None
        layered = (contents.blended or contents.transmissive) and not shot.shown
        sampled = picture.target.texture in painter.stage.gpu_scene.sampled_textures
        return shot.antialias == "none" and not (layered or sampled or picture.viewport or picture.hdr)

    def _opaque_pass(self, painter: Painter, shot: Shot, direct: bool) -> Pass:
        deindexed = "triangle" in shot.data or SHADINGS[shot.shown] == "wireframe"
        target = Pass(Role.OPAQUE, shot.samples, deindexed, tinted=painter.scene.store.has_colors)
        picture, contents = shot.picture, painter.stage.gpu_scene.contents
        if picture is None:
            return target
        if direct:
            target = target._replace(color_format=picture.format, encode_srgb=picture.encodes_srgb)
        elif contents.blended or contents.transmissive or picture.format.endswith("float"):
            target = target._replace(color_format=_LINEAR_FORMAT, hdr=picture.hdr)
        else:
            # Eight bits a channel are enough where nothing is added up, and half the traffic.
            target = target._replace(color_format="rgba8unorm", encode_srgb=True)
        if shot.shown:
            return target._replace(role=Role.DEBUG, shown=shot.shown)
        return target._replace(lighting=painter.stage.lighting.key)

    def _row(self, painter: Painter, shot: Shot, target: Pass) -> Row:
        return camera_row(
            shot.viewpoint,
            shot.lod_error_px,
            painter.stage.gpu_scene.contents.margin_px * shot.supersampling,
            single_sample=shot.samples == 1,
            deindexed=target.deindexed,
            frozen=shot.frozen is not None,
            point_scale=shot.supersampling,
        )


def _supersampled(shot: Shot) -> Shot:
    factor = shot.supersampling
    if factor == 1:
        return shot
    frozen = shot.frozen and shot.frozen.scaled(factor)
    return replace(
        shot, viewpoint=shot.viewpoint.scaled(factor), frozen=frozen, lod_error_px=shot.lod_error_px * factor
    )


def _clear_value(background: tuple[float, ...], target: Pass, direct: bool) -> tuple[float, ...]:
    *color, alpha = background
    if target.encode_srgb:
        return *(np.rint(srgb_from_linear(np.minimum(color, 1.0)) * 255) / 255).tolist(), alpha
    return *(min(channel, 65000.0) * (1 if direct else alpha) for channel in color), alpha
