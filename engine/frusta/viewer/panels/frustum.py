"""The frozen culling camera's frustum, drawn as lines over the viewport."""

import math

import numpy as np
from imgui_bundle import ImVec2, imgui

from frusta.scene.camera import Camera
from frusta.viewer.panels import theme
from frusta.viewer.state.viewer_state import ViewerState


def frustum_edges(camera: Camera, size: tuple[int, int], depth: float) -> np.ndarray:
    """Return the frustum's edges up to `depth`, as (12, 2, 3) world positions. The four side edges come first."""
    corners = np.array([(0, 0), (size[0], 0), size, (0, size[1])]) - 0.5
    near, far = (camera.unproject(np.column_stack([corners, [z] * 4]), size) for z in (camera.near or 0.0, depth))
    pairs = (near, far), (near, np.roll(near, 1, axis=0)), (far, np.roll(far, 1, axis=0))
    return np.concatenate([np.stack(pair, axis=1) for pair in pairs])


def frozen_frustum(state: ViewerState, frozen: Camera) -> None:
    """Draw the frustum as far as the camera's pivot, and its side edges faintly on through the scene."""
    rig, size = state.rig, state.size()
    beyond = max(float((rig.bounds.mean(axis=0) - frozen.eye) @ frozen.forward) + rig.radius, frozen.focus)
    beyond = min(beyond, frozen.far or math.inf)
    draw_lines(state, frustum_edges(frozen, size, beyond)[:4], theme.packed(theme.WARNING, 0.45), 1.0)
    draw_lines(state, frustum_edges(frozen, size, min(frozen.focus, beyond)), theme.packed(theme.WARNING), 2.0)


def window_points(state: ViewerState, points: np.ndarray) -> list[list[float]]:
    """Return where in the window those world positions show that are in the viewport."""
    (x, y, width, height), size = state.viewport, state.size()
    pixels = state.rig.camera.project(points, size).reshape(-1, 3)
    shares = (pixels[:, :2] + 0.5) / size
    inside = (pixels[:, 2] > 0) & ((shares >= 0) & (shares <= 1)).all(axis=1)
    return list((shares[inside] * (width, height) + (x, y)).tolist())


def draw_lines(state: ViewerState, edges: np.ndarray, color: int, thickness: float) -> None:
    """Draw world-space line segments into the current imgui window."""
    (x, y, width, height), size, camera = state.viewport, state.size(), state.rig.camera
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
