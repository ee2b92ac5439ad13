"""Line drawings over the picture: the axis gizmo and the frozen camera's frustum."""

import math

import numpy as np
from imgui_bundle import ImVec2, imgui

from frusta.scene.camera import Camera
from frusta.viewer import theme
from frusta.viewer.session import Session

_ARM = 30.0
_KNOB = 8.5


def axis_gizmo(session: Session, hovered: bool) -> bool:
    """Draw the world's axes in the top right; a click on one looks along it. Returns whether the mouse is on one."""
    x, y, width, _ = session.viewport
    centre = np.array([x + width - _ARM - 20, y + _ARM + 20])
    axes = session.rig.camera.world_from_view[:3, :3]
    ends = sorted((sign * axes[axis, 2], axis, sign) for axis in range(3) for sign in (1, -1))
    knobs = [(axis, sign, centre + sign * _ARM * axes[axis, :2] * (1, -1)) for _, axis, sign in ends]
    mouse = imgui.get_mouse_pos()
    under = [(axis, sign) for axis, sign, at in knobs if hovered and math.dist(at, (mouse.x, mouse.y)) <= _KNOB + 1]
    draw = imgui.get_window_draw_list()
    draw.add_circle_filled(ImVec2(*centre), _ARM + _KNOB + 3, theme.packed(theme.BAR, 0.35))
    imgui.push_font(None, theme.SMALL)
    for axis, sign, at in knobs:
        color, point = theme.packed(theme.AXES[axis]), ImVec2(*at)
        if sign > 0:
            draw.add_line(ImVec2(*centre), point, color, 2.0)
            draw.add_circle_filled(point, _KNOB, color)
            half = imgui.calc_text_size("XYZ"[axis]) * 0.5
            draw.add_text(ImVec2(round(at[0] - half.x), round(at[1] - half.y)), theme.packed(theme.BAR), "XYZ"[axis])
        else:
            draw.add_circle_filled(point, _KNOB - 3, theme.packed(theme.AXES[axis], 0.45))
        if under[-1:] == [(axis, sign)]:
            draw.add_circle(point, _KNOB + 1, theme.packed(theme.TEXT), 0, 1.5)
    imgui.pop_font()
    if under and imgui.is_mouse_clicked(0):
        session.rig.look_from(*under[-1])
    return bool(under)


def frustum_edges(camera: Camera, size: tuple[int, int], depth: float) -> np.ndarray:
    """The (12, 2, 3) world edges of what a camera sees, as far as `depth`."""
    corners = np.array([(0, 0), (size[0], 0), size, (0, size[1])]) - 0.5
    near, far = (camera.unproject(np.column_stack([corners, [z] * 4]), size) for z in (camera.near or 0.0, depth))
    pairs = (near, far), (near, np.roll(near, 1, axis=0)), (far, np.roll(far, 1, axis=0))
    return np.concatenate([np.stack(pair, axis=1) for pair in pairs])


def frozen_frustum(session: Session, frozen: Camera) -> None:
    """A frustum has no end, so it is drawn as far as its pivot, and its edges run on faintly through the scene."""
    rig, size = session.rig, session.size()
    beyond = max(float((rig.bounds.mean(axis=0) - frozen.eye) @ frozen.forward) + rig.radius, frozen.focus)
    beyond = min(beyond, frozen.far or math.inf)
    _lines(session, frustum_edges(frozen, size, beyond)[:4], theme.packed(theme.WARNING, 0.45), 1.0)
    _lines(session, frustum_edges(frozen, size, min(frozen.focus, beyond)), theme.packed(theme.WARNING), 2.0)


def _lines(session: Session, edges: np.ndarray, color: int, thickness: float) -> None:
    (x, y, width, height), size, camera = session.viewport, session.size(), session.rig.camera
    local = (edges - camera.eye) @ camera.world_from_view[:3, :3]
    clip = np.concatenate([local, np.ones((len(edges), 2, 1))], axis=2) @ camera.clip_from_view(size, 1.0, 2.0).T
    draw = imgui.get_window_draw_list()
    for ends in clip[..., [0, 1, 3]]:
        # Cut at the four sides of the view; between them they also remove what lies behind the eye.
        for side in ((1, 0, 1.01), (-1, 0, 1.01), (0, 1, 1.01), (0, -1, 1.01)):
            a, b = ends @ side
            if a <= 0 and b <= 0:
                break
            if a < 0 or b < 0:
                ends[int(b < 0)] = ends[0] + (ends[1] - ends[0]) * a / (a - b)
        else:
            if (ends[:, 2] > 0).all():
                first, last = (x, y) + (ends[:, :2] / ends[:, 2:] * (0.5, -0.5) + 0.5) * (width, height)
                draw.add_line(ImVec2(*first), ImVec2(*last), color, thickness)
