"""The bar along the top: menus, the open file, and the most used switches."""

from pathlib import Path

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.offline.source import builtin_names
from frusta.viewer.input import commands
from frusta.viewer.input.commands import Command
from frusta.viewer.panels import theme, widgets
from frusta.viewer.state.viewer_state import ViewerState

_BUTTON = 28.0
_TOOLS = (
    (icons.ICON_FA_RULER, commands.DISTANCE),
    (icons.ICON_FA_CUBE, commands.EDGES),
    (icons.ICON_FA_EXPAND, commands.FRAME_ALL),
    (icons.ICON_FA_BORDER_ALL, commands.GRID),
    (icons.ICON_FA_CAMERA, commands.SCREENSHOT),
    (icons.ICON_FA_GAUGE_HIGH, commands.TIMINGS),
    (icons.ICON_FA_TABLE_COLUMNS, commands.SIDEBAR),
    (icons.ICON_FA_QUESTION, commands.HELP),
)


def menu_bar(state: ViewerState) -> None:
    if not imgui.begin_main_menu_bar():
        return
    for title, groups in commands.MENUS.items():
        if imgui.begin_menu(title):
            for number, group in enumerate(groups):
                if number:
                    imgui.separator()
                for command in group:
                    flags = bool(command.checked(state)), bool(command.enabled(state))
                    if imgui.menu_item(command.label, commands.key_label(command.keys), *flags)[0]:
                        command.run(state)
                if not number and title == "File":
                    _file_extras(state)
            if title == "Camera":
                _camera_extras(state)
            imgui.end_menu()
    tools_x = imgui.get_window_width() - len(_TOOLS) * (_BUTTON + 2) - 6
    if tools_x > imgui.get_cursor_pos_x():
        _open_file(state, tools_x)
        for number, (icon, command) in enumerate(_TOOLS):
            imgui.set_cursor_pos_x(tools_x + number * (_BUTTON + 2))
            command_button(state, icon, command, flat=True, width=_BUTTON)
    imgui.end_main_menu_bar()


def command_button(
    state: ViewerState, caption: str, command: Command, *, flat: bool = False, width: float = 0.0
) -> None:
    with widgets.disabled(not command.enabled(state)):
        tip, on = f"{command.label} ({commands.key_label(command.keys)})", bool(command.checked(state))
        clicked = widgets.button(f"{caption}###{command.label}", tip, on=on, flat=flat, width=width)
    if clicked:
        command.run(state)


def recent_files(state: ViewerState, width: float, most: int | None = None) -> None:
    """Show a line for each recent file, with its name and folder, that opens it."""
    for number, path in enumerate(map(Path, state.preferences.recent[:most])):
        at = imgui.get_cursor_screen_pos()
        if imgui.selectable(f"##recent {number}", False, 0, ImVec2(width, 0))[0]:
            state.open([path])
        widgets.tooltip(str(path))
        widgets.draw_text(at, path.name, width)
        if (taken := imgui.calc_text_size(widgets.elided(path.name, width)).x + 12) < width - 40:
            widgets.draw_text(ImVec2(at.x + taken, at.y), str(path.parent), width - taken, theme.MUTED)


def _file_extras(state: ViewerState) -> None:
    playlist = state.playlist
    playlist.watching = imgui.menu_item("Reload when the file changes", "", playlist.watching)[1]
    if imgui.begin_menu("Recent files", bool(state.preferences.recent)):
        recent_files(state, 360.0)
        imgui.separator()
        if imgui.menu_item("Clear the list", "", False)[0]:
            state.preferences.clear_recent()
        imgui.end_menu()
    if imgui.begin_menu("Built-in scenes"):
        for name in builtin_names():
            if imgui.menu_item(name, "", name == playlist.shown)[0]:
                state.open([name])
        imgui.end_menu()


def _camera_extras(state: ViewerState) -> None:
    cameras = state.scene.cameras
    for index, camera in enumerate(cameras[:12]):
        if widgets.selectable(
            f"camera {index}", f"    {camera.name or f'Camera {index + 1}'}", camera is state.rig.camera
        ):
            state.look_through(camera)
    imgui.separator()
    if (fov := widgets.slider("Field of view", state.rig.destination.fov_y, 5, 120, "%.0f°")) is not None:
        state.rig.set_fov(fov)
    if (speed := widgets.slider("Flying speed", state.fly_speed, 0.02, 50, "%.2f×", log=True)) is not None:
        state.fly_speed = speed


def _open_file(state: ViewerState, right: float) -> None:
    playlist, left = state.playlist, imgui.get_cursor_pos_x() + 12
    several = len(playlist.specs) > 1
    if right - left < (200 if several else 60):
        return
    imgui.set_cursor_pos_x(left)
    if several:
        command_button(state, icons.ICON_FA_CHEVRON_LEFT, commands.PREVIOUS, flat=True)
        widgets.text(f"{playlist.index + 1} / {len(playlist.specs)}", theme.MUTED)
        command_button(state, icons.ICON_FA_CHEVRON_RIGHT, commands.NEXT, flat=True)
    if playlist.shown:
        widgets.text(widgets.elided(state.title, right - imgui.get_cursor_pos_x() - 8), theme.LABEL)
        widgets.tooltip(playlist.shown)
