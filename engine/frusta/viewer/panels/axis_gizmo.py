"""The axis gizmo in the corner of the viewport."""

import math

import numpy as np
from imgui_bundle import ImVec2, imgui

from frusta.viewer.panels import theme
from frusta.viewer.state.viewer_state import ViewerState

_AXIS_LENGTH_PX = 30.0
_HANDLE_RADIUS_PX = 8.5


def axis_gizmo(state: ViewerState, hovered: bool) -> bool:
    """Draw the world's axes in the top right; a click on one looks along it. Returns whether the mouse is on one."""
    x, y, width, _ = state.viewport
    centre = np.array([x + width - _AXIS_LENGTH_PX - 20, y + _AXIS_LENGTH_PX + 20])
    axes = state.rig.camera.world_from_view[:3, :3]
    ends = sorted((sign * axes[axis, 2], axis, sign) for axis in range(3) for sign in (1, -1))
    knobs = [(axis, sign, centre + sign * _AXIS_LENGTH_PX * axes[axis, :2] * (1, -1)) for _, axis, sign in ends]
    mouse = imgui.get_mouse_pos()
    under = [
        (axis, sign)
        for axis, sign, at in knobs
        if hovered and math.dist(at, (mouse.x, mouse.y)) <= _HANDLE_RADIUS_PX + 1
    ]
    draw = imgui.get_window_draw_list()
    draw.add_circle_filled(ImVec2(*centre), _AXIS_LENGTH_PX + _HANDLE_RADIUS_PX + 3, theme.packed(theme.BAR, 0.35))
    imgui.push_font(None, theme.SMALL)
    for axis, sign, at in knobs:
        color, point = theme.packed(theme.AXES[axis]), ImVec2(*at)
        if sign > 0:
            draw.add_line(ImVec2(*centre), point, color, 2.0)
            draw.add_circle_filled(point, _HANDLE_RADIUS_PX, color)
            half = imgui.calc_text_size("XYZ"[axis]) * 0.5
            draw.add_text(ImVec2(round(at[0] - half.x), round(at[1] - half.y)), theme.packed(theme.BAR), "XYZ"[axis])
        else:
            draw.add_circle_filled(point, _HANDLE_RADIUS_PX - 3, theme.packed(theme.AXES[axis], 0.45))
        if under[-1:] == [(axis, sign)]:
            draw.add_circle(point, _HANDLE_RADIUS_PX + 1, theme.packed(theme.TEXT), 0, 1.5)
    imgui.pop_font()
    if under and imgui.is_mouse_clicked(0):
        state.rig.look_from(*under[-1])
    return bool(under)
