"""The panel shown while nothing is open, which offers the file dialog and the built-in scenes."""

import ast
from functools import cache

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.offline.source import builtin_names
from frusta.resources import data_path
from frusta.viewer.input import commands
from frusta.viewer.panels import theme, widgets
from frusta.viewer.panels.menu import recent_files
from frusta.viewer.state.viewer_state import ViewerState


def welcome_panel(state: ViewerState) -> None:
    x, y, width, height = state.viewport
    imgui.set_next_window_pos(ImVec2(x + width / 2, y + height / 2), imgui.Cond_.always, ImVec2(0.5, 0.5))
    width = min(540.0, width - 16)
    imgui.set_next_window_size_constraints(ImVec2(width, 0), ImVec2(width, height - 16))
    imgui.push_style_var(imgui.StyleVar_.window_padding, ImVec2(22, 18))
    imgui.begin("Welcome", None, widgets.FLOATING & ~imgui.WindowFlags_.no_scrollbar)
    imgui.pop_style_var()
    with widgets.font_size(theme.LARGE):
        widgets.text("frusta")
    widgets.hint("Drop a model, a folder or a scene script on this window.")
    imgui.spacing()
    if widgets.button(f"{icons.ICON_FA_FOLDER_OPEN}  Open…###Browse", on=True, width=110):
        commands.OPEN.run(state)
    imgui.spacing()
    if state.preferences.recent:
        widgets.heading("Recent files")
        recent_files(state, imgui.get_content_region_avail().x, 5)
    widgets.heading("Built-in scenes")
    for name, summary in _summaries().items():
        at, room = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail().x
        if imgui.selectable(f"##scene {name}", False, 0, ImVec2(0, 36))[0]:
            state.open([name])
        widgets.draw_text(ImVec2(at.x + 4, at.y + 1), name, room)
        with widgets.font_size(theme.SMALL + 1):
            widgets.draw_text(ImVec2(at.x + 4, at.y + 19), summary, room - 8, theme.MUTED)
    imgui.end()


@cache
def _summaries() -> dict[str, str]:
    """The first line of each script's docstring."""
    sources = {name: (data_path("scenes") / f"{name}.py").read_text("utf-8") for name in builtin_names()}
    return {name: (ast.get_docstring(ast.parse(text)) or "").partition("\n")[0] for name, text in sources.items()}
