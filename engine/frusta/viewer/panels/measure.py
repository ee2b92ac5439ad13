"""The Measure tab. Also the measurements in the picture."""

import numpy as np
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.formats.units import unit_symbol
from frusta.viewer.input import commands
from frusta.viewer.panels import formatting, theme, widgets
from frusta.viewer.panels.frustum import draw_lines, window_points
from frusta.viewer.panels.menu import command_button
from frusta.viewer.state.measurements import positions_of, value_of
from frusta.viewer.state.snapping import Snap
from frusta.viewer.state.viewer_state import ViewerState

_UNITS = "mm", "cm", "m", "km", "in", "ft"
_DIGITS = 5


def measure_panel(state: ViewerState) -> None:
    """Show the tab's contents."""
    measurements = state.measurements
    imgui.begin_child("Measure")
    widgets.heading("Measure")
    width = (imgui.get_content_region_avail().x - 4) / 2
    command_button(state, "Distance", commands.DISTANCE, width=width)
    imgui.same_line(0, 4)
    command_button(state, "Angle", commands.ANGLE, width=width)
    if (snap := widgets.checkbox("Snap to vertices", state.snap)) is not None:
        state.snap = snap
    if state.unit is None:
        widgets.hint("No unit is declared, so lengths are plain numbers.")
    else:
        choices = None, *_UNITS
        names = ["Automatic" if state.unit == 1 else f"The file's ({unit_symbol(state.unit)})", *_UNITS]
        if (index := widgets.combo(widgets.field("Unit"), names, choices.index(state.shown_unit))) is not None:
            state.shown_unit = choices[index]
    if finished := measurements.finished:
        widgets.heading("Results")
    for number, measurement in enumerate(finished):
        points, right = positions_of(measurement), imgui.get_content_region_avail().x
        imgui.align_text_to_frame_padding()
        widgets.text(caption(state, points), theme.WARNING)
        imgui.same_line(right - 62)
        if widgets.button(f"{icons.ICON_FA_COPY}###Copy measurement {number}", "Copy it", width=29):
            imgui.set_clipboard_text(caption(state, points))
        imgui.same_line(0, 4)
        if widgets.button(f"{icons.ICON_FA_TRASH}###Remove measurement {number}", "Remove it", width=29):
            measurements.remove(measurement)
        if len(points) == 2:
            spans = formatting.lengths(np.abs(points[1] - points[0]).tolist(), state.unit, state.shown_unit, _DIGITS)
            widgets.hint(f"Along X, Y, Z: {spans.replace(' × ', ';  ')}")
    if len(finished) > 1 and widgets.button("Remove all", width=-1):
        measurements.remove()
    imgui.end_child()


def caption(state: ViewerState, points: np.ndarray) -> str:
    value = value_of(points)
    return f"{value:.2f}°" if len(points) == 3 else formatting.lengths([value], state.unit, state.shown_unit, _DIGITS)


def draw_measurements(state: ViewerState, target: Snap | None) -> None:
    """Draw them over the picture, with the one being taken as far as the cursor's `target`."""
    for measurement in state.measurements.finished:
        _draw(state, positions_of(measurement), labelled=True)
    points = np.vstack([positions_of(state.measurements.begun), *([target.position] if target else [])])
    _draw(state, points, labelled=len(points) == (3 if state.measurements.tool == "angle" else 2))
    if target and target.on_vertex:
        for x, y in window_points(state, target.position[None]):
            corners = ImVec2(x - 7, y - 7), ImVec2(x + 7, y + 7)
            imgui.get_window_draw_list().add_rect(*corners, theme.packed(theme.ACCENT), thickness=2.0)


def _draw(state: ViewerState, points: np.ndarray, labelled: bool) -> None:
    if not len(points):
        return
    draw, color, dark = imgui.get_window_draw_list(), theme.packed(theme.WARNING), theme.packed(theme.BAR, 0.85)
    lines, middle = np.stack([points[:-1], points[1:]], axis=1), points.mean(axis=0)
    if len(points) == 3:
        arc = _arc(points)
        lines, middle = np.concatenate([lines, np.stack([arc[:-1], arc[1:]], axis=1)]), arc[len(arc) // 2]
    draw_lines(state, lines, dark, 4.0)
    draw_lines(state, lines, color, 2.0)
    for x, y in window_points(state, points):
        draw.add_circle_filled(ImVec2(x, y), 5, dark)
        draw.add_circle_filled(ImVec2(x, y), 3.5, color)
    for x, y in window_points(state, middle[None]) if labelled else ():
        size = imgui.calc_text_size(text := caption(state, points))
        x, y = round(x - size.x / 2), round(y - size.y - 10)
        draw.add_rect_filled(ImVec2(x - 5, y - 2), ImVec2(x + size.x + 5, y + size.y + 2), dark, 4)
        draw.add_text(ImVec2(x, y), color, text)


def _arc(points: np.ndarray) -> np.ndarray:
    """Return points on an arc between an angle's arms."""
    arms = points[[0, 2]] - points[1]
    lengths = np.maximum(np.linalg.norm(arms, axis=1), 1e-300)
    first, last = arms / lengths[:, None]
    across = last - first * (first @ last)
    turns = np.linspace(0, np.radians(value_of(points)), 17)[:, None]
    circle = np.cos(turns) * first + np.sin(turns) * across / max(np.linalg.norm(across), 1e-9)
    return np.asarray(points[1] + 0.3 * lengths.min() * circle)
