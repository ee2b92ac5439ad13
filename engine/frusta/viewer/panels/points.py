"""The settings of all of a scene's points together."""

from typing import Any

from frusta.offline.point_look import shared_range
from frusta.viewer.panels import formatting, widgets
from frusta.viewer.state.scene_facts import Totals
from frusta.viewer.state.viewer_state import ViewerState

_COLORINGS = {None: "Their own", "height": "By height", "intensity": "By intensity", "class": "By class"}


def point_settings(state: ViewerState, totals: Totals) -> None:
    """Show the first material's settings. An edit goes to all."""
    widgets.heading("Points")
    meshes, first = totals.point_meshes, totals.point_materials[0]
    edits: dict[str, Any] = {}
    lacking = {
        "intensity": all(mesh.intensities is None for mesh in meshes),
        "class": all(mesh.classes is None for mesh in meshes),
    }
    offered = [name for name in _COLORINGS if name == first.point_color or not lacking.get(name or "")]
    names = [_COLORINGS[name] for name in offered]
    if (index := widgets.combo(widgets.field("Colour"), names, offered.index(first.point_color))) is not None:
        ends = shared_range(state.scene, meshes, offered[index]) if totals.instances > 1 else None
        edits |= {"point_color": offered[index], "point_range": ends}
    in_pixels = first.point_units == "pixels"
    if in_pixels:
        size = widgets.slider("Point size", first.point_size, 1, 16, "%.1f px")
    else:
        radius, shown = state.rig.radius, formatting.lengths([first.point_size], state.unit, state.shown_unit)
        size = widgets.slider("Point size", first.point_size, radius * 1e-5, radius / 10, shown, log=True)
    if size:
        edits["point_size"] = size
    if widgets.checkbox("Larger when near", not in_pixels, "The size is a length in the scene") is not None:
        pixel = 0.8 * state.rig.orbit_distance / state.size()[1]  # about, at the pivot
        size = first.point_size * pixel if in_pixels else min(max(first.point_size / pixel, 1.0), 16.0)
        edits |= {"point_units": "scene" if in_pixels else "pixels", "point_size": size}
    if (rounded := widgets.checkbox("Round", first.point_shape == "round")) is not None:
        edits["point_shape"] = "round" if rounded else "square"
    with state.reporting_errors():
        for material in totals.point_materials:
            state.history.set("points", material, **edits)
        if (strength := widgets.slider("Eye-dome", state.scene.eye_dome, 0, 4)) is not None:
            state.history.set("points", state.scene, eye_dome=strength)
