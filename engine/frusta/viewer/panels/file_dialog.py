"""The file dialog. Drawn in the window, it needs no desktop portal and works from a notebook."""

import os
from pathlib import Path

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.formats.listing import is_model_file
from frusta.formats.panoramas import PANORAMA_SUFFIXES
from frusta.viewer.panels import theme, widgets
from frusta.viewer.state.paths import natural_order
from frusta.viewer.state.viewer_state import ViewerState


def _opens(path: Path) -> bool:
    return path.name.lower().endswith((".py", *PANORAMA_SUFFIXES)) or is_model_file(path)


class FileDialog:
    """A modal dialog that lists one folder. A click enters a folder or selects a file; a double-click opens it."""

    def __init__(self) -> None:
        self._folder = Path()
        self._typed = ""
        self._entries: list[tuple[str, bool]] = []
        self._marked: str | None = None
        self._problem = ""

    def show(self, state: ViewerState) -> None:
        if not imgui.is_popup_open("Open"):
            shown = state.playlist.shown
            self._enter(Path(shown).parent if shown and os.path.isfile(shown) else self._folder)
            imgui.open_popup("Open")
        screen = imgui.get_io().display_size
        imgui.set_next_window_pos(ImVec2(screen.x / 2, screen.y / 2), imgui.Cond_.always, ImVec2(0.5, 0.5))
        imgui.set_next_window_size(ImVec2(min(600.0, screen.x - 16), min(460.0, screen.y - 16)))
        if not imgui.begin_popup_modal("Open", None, imgui.WindowFlags_.no_resize | imgui.WindowFlags_.no_move)[0]:
            return
        typed, listed, pressed = self._address(), self._listing(), self._buttons()
        if (chosen := typed or listed or pressed) is not None:
            state.open([chosen])
        imgui.same_line()
        if widgets.button("Cancel", width=80) or chosen or imgui.is_key_pressed(imgui.Key.escape):
            state.show_file_dialog = False
            imgui.close_current_popup()
        imgui.end_popup()

    def _enter(self, folder: Path) -> None:
        try:
            folder = Path(os.path.abspath(folder))
            found = [(entry.name, os.path.isdir(entry)) for entry in os.scandir(folder) if entry.name[0] != "."]
        except (OSError, ValueError) as error:
            self._problem = f"{folder}: {getattr(error, 'strerror', error)}"
            return
        found = [(name, is_folder) for name, is_folder in found if is_folder or _opens(folder / name)]
        self._entries = sorted(found, key=lambda entry: (not entry[1], natural_order(entry[0])))
        self._folder, self._marked, self._problem = folder, None, ""
        self._typed = os.path.join(folder, "").encode("utf-8", "replace").decode()

    def _address(self) -> Path | None:
        if widgets.button(f"{icons.ICON_FA_ARROW_UP}###Up", "The folder above", width=30):
            self._enter(self._folder.parent)
        imgui.same_line(0, 4)
        imgui.set_next_item_width(-1)
        if imgui.is_window_appearing():
            imgui.set_keyboard_focus_here()
        self._typed = imgui.input_text("##Path", self._typed)[1]
        if imgui.is_item_deactivated() and any(map(imgui.is_key_pressed, (imgui.Key.enter, imgui.Key.keypad_enter))):
            path = self._folder / os.path.expanduser(self._typed)
            if os.path.isfile(path):
                return path
            self._enter(path)
        return None

    def _listing(self) -> Path | None:
        opened, entered = None, None
        imgui.push_style_color(imgui.Col_.child_bg, theme.BAR)
        imgui.begin_child(
            f"Files {hash(self._folder)}",
            ImVec2(0, -imgui.get_frame_height_with_spacing()),
            imgui.ChildFlags_.always_use_window_padding,
        )
        if self._problem:
            widgets.text(self._problem, theme.ERROR, wrap=True)
        elif not self._entries:
            widgets.hint("No models, scene scripts or folders here.")
        for index in widgets.visible_lines(len(self._entries)):
            name, is_folder = self._entries[index]
            flags = imgui.SelectableFlags_.allow_double_click | imgui.SelectableFlags_.no_auto_close_popups
            widgets.draw_text(imgui.get_cursor_screen_pos(), _icon(name, is_folder), 24, theme.MUTED)
            imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + 24)
            if widgets.selectable(f"file {index}", name, name == self._marked, flags):
                double = imgui.is_mouse_double_clicked(0)
                if is_folder and not double:
                    entered = self._folder / name
                elif not is_folder:
                    opened = self._folder / name if double and name == self._marked else None
                    self._marked = name
        imgui.end_child()
        imgui.pop_style_color()
        if entered:
            self._enter(entered)
        return opened

    def _buttons(self) -> Path | None:
        whole = widgets.button("Open this folder", "Step through its models with the arrow keys")
        imgui.same_line(imgui.get_window_width() - 180)
        with widgets.disabled(self._marked is None):
            single = widgets.button("Open###Open file", on=True, width=80)
        return self._folder if whole else self._folder / self._marked if single and self._marked else None


def _icon(name: str, is_folder: bool) -> str:
    if is_folder:
        return icons.ICON_FA_FOLDER
    known = {".py": icons.ICON_FA_CODE, **dict.fromkeys(PANORAMA_SUFFIXES, icons.ICON_FA_SUN)}
    return known.get(Path(name).suffix.lower(), icons.ICON_FA_CUBE)
