"""The list of controls."""

from collections.abc import Iterable

from imgui_bundle import ImVec2, imgui

from frusta.viewer.input import commands
from frusta.viewer.panels import theme, widgets
from frusta.viewer.state.viewer_state import ViewerState


def help_panel(state: ViewerState) -> None:
    screen = imgui.get_io().display_size
    columns = 2 if screen.x >= 720 else 1
    imgui.set_next_window_pos(ImVec2(screen.x / 2, screen.y / 2), imgui.Cond_.always, ImVec2(0.5, 0.5))
    width = min(screen.x - 16, 350.0 * columns)
    imgui.set_next_window_size_constraints(ImVec2(width, 0), ImVec2(width, screen.y - 16))
    flags = imgui.WindowFlags_.always_auto_resize | imgui.WindowFlags_.no_move | imgui.WindowFlags_.no_collapse
    imgui.push_style_var(imgui.StyleVar_.window_border_size, 1.0)
    state.show_help = bool(imgui.begin("Keys and mouse", True, flags)[1])
    imgui.pop_style_var()
    menus = {
        title: [(command.keys, command.label) for group in groups for command in group]
        for title, groups in commands.MENUS.items()
    }
    imgui.push_style_var(imgui.StyleVar_.item_spacing, ImVec2(8, 3))
    imgui.push_style_var(imgui.StyleVar_.cell_padding, ImVec2(8, 0))
    if imgui.begin_table("Keys", columns, imgui.TableFlags_.sizing_stretch_same):
        imgui.table_next_column()
        _section("Moving", commands.POINTER_HELP, 130)
        _section("Camera", menus["Camera"], 130)
        _section("View", menus["View"], 130)
        imgui.table_next_column()
        for title in "File", "Edit", "Scene":
            _section(title, menus[title], 110 if columns == 2 else 130)
        imgui.end_table()
    imgui.pop_style_var(2)
    imgui.end()


def _section(title: str, rows: Iterable[tuple[str, str]], indent: float) -> None:
    widgets.heading(title)
    start = imgui.get_cursor_pos_x()
    for keys, meaning in rows:
        widgets.text(commands.key_label(keys), theme.CPU)
        imgui.same_line()
        imgui.set_cursor_pos_x(start + indent)
        widgets.text(meaning)
