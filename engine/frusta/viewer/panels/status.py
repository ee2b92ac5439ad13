"""The status box over the viewport: loading and building progress, notices, and reminders of active debug modes."""

import time

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.viewer.panels import theme, widgets
from frusta.viewer.panels.culling import shading_name
from frusta.viewer.panels.formatting import printable
from frusta.viewer.state.load_task import LoadTask
from frusta.viewer.state.viewer_state import ViewerState

_LEVELS = {
    "info": (icons.ICON_FA_CIRCLE_CHECK, theme.ACCENT),
    "warning": (icons.ICON_FA_TRIANGLE_EXCLAMATION, theme.WARNING),
    "error": (icons.ICON_FA_CIRCLE_XMARK, theme.ERROR),
}
_PROMPTS = {
    "distance": ("the first point", "the second point"),
    "angle": ("a point on one arm", "the corner", "a point on the other arm"),
}


def status_panel(state: ViewerState, load: LoadTask | None) -> None:
    modes = _modes(state) if state.show_panels else []
    refining = state.show_panels and not load and state.renderer.refining
    edges = state.edges.progress
    if not (load or refining or edges is not None or state.notices or modes):
        return
    x, y, width, height = state.viewport
    room = min(520.0, width - 100)
    imgui.set_next_window_pos(ImVec2(x + width / 2, y + height - 12), imgui.Cond_.always, ImVec2(0.5, 1))
    imgui.push_style_var(imgui.StyleVar_.window_border_size, 1.0)
    imgui.set_next_window_size_constraints(ImVec2(0, 0), ImVec2(width - 8, max(height - 24, 40)))
    imgui.begin("Status", None, widgets.FLOATING & ~imgui.WindowFlags_.no_scrollbar)
    imgui.pop_style_var()
    if not (state.show_help or state.show_file_dialog):  # An error must not lie under the welcome panel.
        imgui.internal.bring_window_to_display_front(imgui.internal.get_current_window())
    for number, notice in enumerate(list(state.notices)):
        widgets.text(*_LEVELS[notice.level])
        imgui.same_line()
        imgui.begin_group()
        imgui.push_text_wrap_pos(room)
        for line in notice.text.splitlines()[:6]:
            imgui.text_unformatted(printable(line, 600))
        imgui.pop_text_wrap_pos()
        imgui.end_group()
        if notice.level != "info":
            imgui.same_line()
            if imgui.small_button(f"{icons.ICON_FA_XMARK}###Dismiss {number}"):
                state.notices.remove(notice)
    if load:
        seconds = time.perf_counter() - load.started
        widgets.text(widgets.elided(f"{load.stage} {load.name}", room - 130))
        if seconds >= 1:
            imgui.same_line()
            widgets.text(f"{seconds:.0f} s  ·  Esc cancels", theme.MUTED)
        # A negative fraction gives an indeterminate bar, animated by its value.
        imgui.progress_bar(-seconds - 1e-3 if load.fraction is None else load.fraction, ImVec2(min(room, 300), 4), "")
    if refining:
        fraction = state.renderer.refining_progress
        widgets.text(f"Building levels of detail: {fraction:.0%}", theme.MUTED)
        imgui.progress_bar(fraction, ImVec2(min(room, 300), 4), "")
    if edges is not None:
        widgets.text("Finding edges", theme.MUTED)
        imgui.progress_bar(edges, ImVec2(min(room, 300), 4), "")
    if modes:
        imgui.push_text_wrap_pos(room)
        imgui.text_colored(theme.WARNING, "   ·   ".join(modes))
        imgui.pop_text_wrap_pos()
    imgui.end()


def _modes(state: ViewerState) -> list[str]:
    debug = state.renderer.debug
    tool, taken = state.measurements.tool, len(state.measurements.begun)
    modes = {
        f"Click {_PROMPTS[tool][taken] if tool else ''} (Esc ends)": tool is not None,
        f"{shading_name(debug.shading)} (V)": debug.shading != "lit",
        "Culling frozen (X)": debug.culling_camera is not None,
        f"Depth pyramid, level {debug.pyramid_level}": debug.pyramid_level is not None,
        "No skeleton to show (K)": state.show_skeleton and not (state.scene.store.joint_count or state.robot()),
        "Isolated (I)": bool(state.visibility.isolation_layer),
    }
    return [name for name, on in modes.items() if on]
