"""The Cut tab: the section planes. Also their outline in the picture."""

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from frusta.scene.camera_poses import corners
from frusta.scene.section_planes import SectionPlane
from frusta.viewer.input import commands
from frusta.viewer.panels import theme, widgets
from frusta.viewer.panels.frustum import draw_lines
from frusta.viewer.state.section_edits import axes_of
from frusta.viewer.state.viewer_state import ViewerState

_FIRST_CAP_COLOR = (0.8, 0.1, 0.05)


def sections_panel(state: ViewerState) -> None:
    """Show the tab's contents."""
    imgui.begin_child("Sections")
    widgets.heading("Add a section plane")
    width = (imgui.get_content_region_avail().x - 12) / 4
    for name, command in zip(("X", "Y", "Z", "View"), commands.ADD_SECTION, strict=True):
        if name != "X":
            imgui.same_line(0, 4)
        if widgets.button(f"{name}###Cut {name}", f"{command.label} ({command.keys})", width=width):
            command.run(state)
    if state.scene.section_planes:
        widgets.heading("Planes")
    else:
        widgets.hint("A plane cuts away what is on your side of it, and fills the cuts through solids.")
    with state.reporting_errors():
        for index, plane in enumerate(state.scene.section_planes):
            _line(state, index, plane)
        if current := state.sections.current:
            _editor(state, current)
    imgui.end_child()


def section_outline(state: ViewerState, plane: SectionPlane) -> None:
    """Draw a rectangle in a plane, round the scene's bounds."""
    axes = axes_of(plane)[:2]
    spans = (corners(state.rig.bounds) - plane.point) @ axes.T
    (u0, v0), (u1, v1) = spans.min(axis=0), spans.max(axis=0)
    ring = np.array([(u0, v0), (u1, v0), (u1, v1), (u0, v1)]) @ axes + plane.point
    draw_lines(state, np.stack([ring, np.roll(ring, 1, axis=0)], axis=1), theme.packed(theme.ACCENT), 1.5)


def _line(state: ViewerState, index: int, plane: SectionPlane) -> None:
    enabled = widgets.checkbox(f"##Plane {index} on", plane.enabled, "Whether it cuts")
    imgui.same_line(0, 4)
    axis = int(np.abs(plane.normal).argmax())
    side = f"{'XYZ'[axis]} {'>' if plane.normal[axis] > 0 else '<'} {plane.point[axis] + 0.0:.6g}"
    name = side if abs(plane.normal[axis]) == 1 else "Oblique"
    width, chosen = imgui.get_content_region_avail().x - 66, index == state.sections.index
    if widgets.button(f"{name}###Plane {index}", "Show its gizmo; Esc puts that away", on=chosen, width=width):
        state.select(None)
        state.sections.choose(index)
    imgui.same_line(0, 4)
    flip = widgets.button(f"{icons.ICON_FA_RIGHT_LEFT}###Flip {index}", "Cut the other side away", width=29)
    imgui.same_line(0, 4)
    if widgets.button(f"{icons.ICON_FA_TRASH}###Remove plane {index}", "Remove this plane", width=29):
        state.sections.put(index, None)
    elif flip or enabled is not None:
        state.sections.put(index, plane.flipped() if flip else plane.replace(enabled=enabled))


def _editor(state: ViewerState, plane: SectionPlane) -> None:
    widgets.heading("This plane")
    normal, edits = np.array(plane.normal), dict[str, object]()
    heights = (corners(state.rig.bounds) - plane.point) @ normal
    low, span = float(heights.min()), float(np.ptp(heights)) or 1.0
    if (kept := widgets.slider("Kept", -100 * low / span, 0, 100, "%.1f %%")) is not None:
        edits["point"] = plane.point + normal * (low + span * kept / 100)
    if point := widgets.vector("Point", plane.point, state.rig.orbit_distance / 500):
        edits["point"] = point
    if (turned := widgets.vector("Normal", plane.normal, 0.005, "%.3f")) and any(turned):
        edits["normal"] = turned
    if (capped := widgets.checkbox("Fill the cuts", plane.cap is not False)) is not None:
        edits["cap"] = capped
    with widgets.disabled(plane.cap is False):
        if (own := widgets.checkbox("In each object's colour", isinstance(plane.cap, bool))) is not None:
            edits["cap"] = own or _FIRST_CAP_COLOR
    if not isinstance(plane.cap, bool) and (color := widgets.color("Colour", plane.cap)):
        edits["cap"] = color
    if edits:
        state.sections.put(state.sections.index, plane.replace(**edits))
