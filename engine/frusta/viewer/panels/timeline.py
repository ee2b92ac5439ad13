"""The animation bar under the viewport."""

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from frusta.scene.node import Node
from frusta.viewer.input import commands
from frusta.viewer.panels import theme, widgets
from frusta.viewer.panels.menu import command_button
from frusta.viewer.state.viewer_state import Rect, ViewerState

HEIGHT = 39.0
_SPEEDS = 0.1, 0.25, 0.5, 1.0, 2.0, 4.0
_SPEED_WIDTH = 74.0


def timeline_panel(state: ViewerState, rect: Rect) -> None:
    widgets.begin_docked("Timeline", rect, (8, 8))
    command_button(state, icons.ICON_FA_PAUSE if state.running else icons.ICON_FA_PLAY, commands.PLAY, width=32)
    imgui.same_line()
    if (model := state.animated_model()) is not None:
        _clip_controls(state, model, min(170.0, rect.width / 4))
    else:
        widgets.text(f"{state.scene.time:.1f} s", theme.LABEL)
    imgui.same_line(rect.width - _SPEED_WIDTH - 8)
    imgui.set_next_item_width(_SPEED_WIDTH)
    speed = widgets.combo("##Speed", [f"{speed:g}×" for speed in _SPEEDS], _SPEEDS.index(state.time_scale))
    if speed is not None:
        state.time_scale = _SPEEDS[speed]
    imgui.end()


def current_clip(model: Node) -> tuple[int, float]:
    """Return the clip's index, or -1 in the rest pose, and its time. For instances, those of the first."""
    clips, times = np.ravel(-1 if model.clip is None else model.clip), np.ravel(model.time)
    return (max(-1, int(clips[0])), float(times[0])) if len(clips) else (-1, 0.0)


def _clip_controls(state: ViewerState, model: Node, width: float) -> None:
    clip, time = current_clip(model)
    imgui.set_next_item_width(width)
    names = ["Rest pose", *(name or f"Clip {index + 1}" for index, name in enumerate(model.clips))]
    if (index := widgets.combo("##Clip", names, clip + 1)) == 0:
        model.pose(None)
    elif index is not None:
        model.play(index - 1, time=0.0)
    imgui.same_line()
    imgui.set_next_item_width(-_SPEED_WIDTH - 8)
    duration = model.durations[max(clip, 0)]
    flags = imgui.SliderFlags_.always_clamp | imgui.SliderFlags_.no_round_to_format
    changed, time = imgui.slider_float("##Time", time, 0.0, duration, f"%.2f of {duration:.2f} s", flags)
    if changed:
        model.pose(max(clip, 0), time)
        state.playing = False
