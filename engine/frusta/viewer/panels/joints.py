"""A robot's joint sliders, and the skeleton in the picture."""

import math
from typing import Any

from imgui_bundle import ImVec2, imgui

from frusta.scene.animation.linkage import Joint
from frusta.scene.node import Node
from frusta.viewer.panels import formatting, theme, widgets
from frusta.viewer.panels.frustum import draw_lines, window_points
from frusta.viewer.state.scene_facts import skeleton
from frusta.viewer.state.viewer_state import ViewerState

# The names of a joint's numbers, each with whether it is an angle.
_COORDINATES = {
    "prismatic": (("", False),),
    "planar": (("x", False), ("y", False), ("turn", True)),
    "floating": (("x", False), ("y", False), ("z", False), ("roll", True), ("pitch", True), ("yaw", True)),
}


def joint_sliders(state: ViewerState, robot: Node) -> None:
    widgets.heading("Joints")
    joints, definitions = robot.joints, robot.joints.definitions
    before, after = dict(joints), dict[str, Any]()
    for name, position in before.items():
        values = list(position) if isinstance(position, tuple) else [position]
        for index, (suffix, turns) in enumerate(_COORDINATES.get(definitions[name].type, (("", True),))):
            label = f"{name} {suffix}".rstrip()
            if (value := _slider(state, label, definitions[name], values[index], turns)) is not None:
                values[index] = value
                after[name] = tuple(values) if isinstance(position, tuple) else value
    zeros = {name: (0.0,) * len(value) if isinstance(value, tuple) else 0.0 for name, value in before.items()}
    with widgets.disabled(before == zeros):
        after = zeros if widgets.button("Set all to zero", width=-1) else after
    if after:
        state.history.apply("joints", (robot, *after), joints.update, {name: before[name] for name in after}, after)


def _slider(state: ViewerState, label: str, joint: Joint, value: float, turns: bool) -> float | None:
    reach, factor = (math.pi, 180 / math.pi) if turns else (1.0, 1.0)
    limited = joint.limits and joint.limits[0] < joint.limits[1] and joint.type in ("revolute", "prismatic")
    low, high = joint.limits if joint.limits and limited else (-reach, reach)
    low, high = max(low, -1e6), min(high, 1e6)  # Files say 1e16 for no limit.
    pattern = "%.1f°" if turns else "%.4f m" if state.unit == 1 else "%.4f"
    imgui.push_id(formatting.printable(label))
    new = widgets.slider(label, value * factor, low * factor, high * factor, pattern)
    widgets.tooltip(f"{label} ({joint.type})")
    imgui.pop_id()
    return None if new is None else new / factor


def draw_skeleton(state: ViewerState) -> None:
    """Draw joints and bones over the picture."""
    joints, bones = skeleton(state.scene)
    draw_lines(state, bones, theme.packed(theme.BAR, 0.7), 4.0)
    draw_lines(state, bones, theme.packed(theme.ACCENT), 2.0)
    for x, y in window_points(state, joints):
        imgui.get_window_draw_list().add_circle_filled(ImVec2(x, y), 4.0, theme.packed(theme.BAR, 0.7), 10)
        imgui.get_window_draw_list().add_circle_filled(ImVec2(x, y), 2.5, theme.packed(theme.TEXT), 8)
