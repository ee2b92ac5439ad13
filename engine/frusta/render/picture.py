"""Encoding a request: its plans, one after another."""

from dataclasses import replace

from frusta.formats.outputs import OUTPUTS
from frusta.render.frame import FrameEncoder, FrameInputs
from frusta.render.geometry.draw_list import DrawList
from frusta.render.gpu_scene.contents import Contents
from frusta.render.passes.context import PassContext
from frusta.render.plan import plan_frame
from frusta.render.readback.reports import Report
from frusta.render.request import FrameRequest, Textures
from frusta.render.scene_resources import SceneResources
from frusta.render.targets import ColorTarget
from frusta.render.view import View


def draw_list(frames: FrameEncoder, resources: SceneResources, request: FrameRequest) -> DrawList:
    """Return the list in which a request's scene is culled."""
    settings, viewpoint = request.settings, request.viewpoint
    view_resources = frames.view_resources(viewpoint.scaled(settings.supersampling).size)
    reference = (request.scene.store, viewpoint.layers) if settings.culling == "none" else None
    return DrawList(resources.geometries, view_resources, frames.replay, reference, caps=resources.caps)


def encode_picture(
    ctx: PassContext,
    frames: FrameEncoder,
    resources: SceneResources,
    request: FrameRequest,
    view: View,
    draws: DrawList,
    contents: Contents,
    report: Report | None,
) -> Textures:
    """Plan and encode the passes, and return the outputs' textures: none if only what is behind glass is drawn."""
    settings, size = request.settings, view.viewpoint.size
    colors = [name for name in request.outputs if OUTPUTS[name].color_format]
    targets = {
        name: request.target or ColorTarget(frames.textures.get(name, size, OUTPUTS[name].format)) for name in colors
    }
    if request.target and resources.samples(request.target.view.texture):
        settings = replace(settings, may_draw_direct=False)
    splats = resources.splats if contents.splats else None
    frame = FrameInputs(request.scene, resources, view, draws, targets, request.debug, splats)
    for plan in plan_frame(settings, contents, request.outputs):
        if view.sample:
            # Four samples a pixel have half a pixel each to cover.
            spread = 0.5 if settings.antialias in ("msaa", "ssaa") else 1.0
            x, y = view.sample.offset
            view.look_from(request.viewpoint.shifted(spread * x, spread * y) if plan.output else request.viewpoint)
        elif view.history:
            view.look_from(request.viewpoint.shifted(*view.history.jitter) if plan.temporal else request.viewpoint)
        frames.encode(ctx, frame, plan, report if plan.counted else None)
        if plan.only_behind_glass:
            return {}
        if report and plan.counted and draws.reference:
            report.count_reference(draws.reference_lists(plan.prepass))
    return frame.data | {name: target.view for name, target in targets.items()}
