"""The Culling tab: the culling switches, the debug views and the quality settings."""

import math

from imgui_bundle import imgui

from frusta.render.debug import SHADINGS
from frusta.viewer.input import commands
from frusta.viewer.panels import widgets
from frusta.viewer.panels.menu import command_button
from frusta.viewer.state.viewer_state import ViewerState

_ANTIALIAS = {"msaa": "4× MSAA", "fxaa": "FXAA", "ssaa": "Supersampling", "none": "None", "taa": "Temporal"}
_SHADING_NAMES = {
    "instance": "Colour by instance",
    "level": "Colour by level",
    "cluster": "Colour by cluster",
    "normal": "Normals",
    "base_color": "Base colour",
}


def shading_name(shading: str) -> str:
    return _SHADING_NAMES.get(shading, shading.capitalize())


def culling_panel(state: ViewerState) -> None:
    imgui.begin_child("Culling")
    _switches(state)
    _views(state)
    _quality(state)
    imgui.end_child()


def _switches(state: ViewerState) -> None:
    renderer = state.renderer
    widgets.heading("Skip what is")
    frustum = widgets.checkbox("Outside the frustum", renderer.culling != "none")
    if frustum is not None:
        renderer.culling = "frustum" if frustum else "none"
    occlusion = widgets.checkbox("Hidden behind other things", renderer.culling == "occlusion")
    if occlusion is not None:
        renderer.culling = "occlusion" if occlusion else "frustum"
    error = 1.0 if renderer.lod_error is None else renderer.lod_error
    detail = widgets.checkbox("Too fine to see", error > 0, "Draw simplified levels of detail where they look the same")
    if detail is not None:
        renderer.lod_error = None if detail else 0.0
    with widgets.disabled(not error):
        if (allowed := widgets.slider("Allowed error", error, 0.25, 32, "%.2f px", log=True)) is not None:
            renderer.lod_error = allowed


def _views(state: ViewerState) -> None:
    renderer, debug = state.renderer, state.renderer.debug
    widgets.heading("See it at work")
    if widgets.checkbox("Freeze the culling camera", debug.culling_camera is not None) is not None:
        state.toggle_freeze()
    if debug.culling_camera is not None:
        widgets.hint("Move away to see what it kept.")
        if widgets.button("Go back to it", width=-1):
            state.look_through(debug.culling_camera)
    if (boxes := widgets.checkbox("Bounding boxes", debug.bounds)) is not None:
        debug.bounds = boxes
    with widgets.disabled(renderer.culling != "occlusion"):
        tip = "The farthest depth in ever larger tiles, which boxes are tested against"
        if (pyramid := widgets.checkbox("Depth pyramid", debug.pyramid_level is not None, tip)) is not None:
            debug.pyramid_level = 2 if pyramid else None
        if debug.pyramid_level is not None:
            top = max(1, math.ceil(math.log2(max(state.size()))) - 1)
            changed, level = imgui.slider_int(widgets.field("Level"), debug.pyramid_level, 0, top)
            if changed:
                debug.pyramid_level = min(max(level, 0), top)
    names = [shading_name(shading) for shading in SHADINGS]
    if (index := widgets.combo(widgets.field("Shading"), names, SHADINGS.index(debug.shading))) is not None:
        debug.shading = SHADINGS[index]


def _quality(state: ViewerState) -> None:
    renderer, modes = state.renderer, list(_ANTIALIAS)
    widgets.heading("Quality")
    index = widgets.combo(widgets.field("Anti-aliasing"), list(_ANTIALIAS.values()), modes.index(renderer.antialias))
    if index is not None:
        renderer.antialias = modes[index]
    tip = "Only when frames are slow. The picture sharpens at rest."
    if (adaptive := widgets.checkbox("Lower the resolution while moving", state.resolution.adaptive, tip)) is not None:
        state.resolution.adaptive = adaptive
    imgui.spacing()
    command_button(state, commands.TRACE.label, commands.TRACE, width=-1)
