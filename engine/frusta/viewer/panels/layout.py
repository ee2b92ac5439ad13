"""Lays the panels out round the picture, and routes input to them or to it."""

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from frusta.viewer.input import commands
from frusta.viewer.input.navigation import Navigation
from frusta.viewer.input.transform_gizmo import Manipulator
from frusta.viewer.panels import theme, timeline, widgets
from frusta.viewer.panels.axis_gizmo import axis_gizmo
from frusta.viewer.panels.culling import culling_panel
from frusta.viewer.panels.file_dialog import Browser
from frusta.viewer.panels.frustum import frozen_frustum
from frusta.viewer.panels.help import help_panel
from frusta.viewer.panels.inspector import Inspector
from frusta.viewer.panels.lighting import Lighting
from frusta.viewer.panels.menu import menu_bar
from frusta.viewer.panels.status import status_panel
from frusta.viewer.panels.timings import timings_panel
from frusta.viewer.panels.tree import tree_panel
from frusta.viewer.panels.welcome import welcome_panel
from frusta.viewer.platform.imgui_renderer import PICTURE
from frusta.viewer.state.playlist import Load
from frusta.viewer.state.viewer_state import Rect, Session

SIDEBAR_WIDTH = 304.0
_ROOM_FOR_SIDEBAR = 560.0
_ROOM_FOR_TIMINGS = 440.0
_ANY_POPUP = imgui.PopupFlags_.any_popup


class Interface:
    """All that the viewer puts through imgui."""

    def __init__(self, session: Session) -> None:
        self.navigation = Navigation(session)
        self._session = session
        self._browser = Browser()
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Let go of all that belongs to the last scene."""
        self._scene = self._session.scene
        self._manipulator, self._inspector, self._lighting = Manipulator(), Inspector(), Lighting()

    def show(self, load: Load | None) -> None:
        session, io = self._session, imgui.get_io()
        if session.scene is not self._scene:
            self._start_afresh()
        session.drop_dead_selection()
        listening = not (io.want_text_input or imgui.is_popup_open("", _ANY_POPUP))
        if listening:
            commands.run_shortcuts(session)
        elif imgui.is_key_pressed(imgui.Key.escape) and not (io.want_text_input or session.show_browser):
            imgui.internal.close_popup_to_level(0, True)
        self.navigation.handle_keys(listening)
        self._docked(io.display_size.x, io.display_size.y, io.display_framebuffer_scale.x)
        self._picture()
        x, y, width, height = session.viewport
        if session.empty and load is None:
            welcome_panel(session)
        elif session.show_panels and session.show_timings and width >= _ROOM_FOR_TIMINGS and not session.empty:
            timings_panel(session.history, session.adapter, (x + 8, y + 8), height - 16)
        status_panel(session, load)
        if session.show_help:
            help_panel(session)
        if session.show_browser:
            self._browser.show(session)
        session.dragging = imgui.is_any_mouse_down() and (imgui.is_any_item_active() or self._manipulator.dragging)

    def _docked(self, width: float, height: float, pixel_ratio: float) -> None:
        session = self._session
        top = side = bottom = 0.0
        if session.show_panels:
            menu_bar(session)
            top = imgui.get_frame_height()
            if session.show_sidebar and not session.empty and width >= _ROOM_FOR_SIDEBAR:
                side = SIDEBAR_WIDTH
                self._sidebar(Rect(width - side, top, side, height - top))
            if session.scene.on_advance or session.animated_model():
                bottom = timeline.HEIGHT
                timeline.timeline_panel(session, Rect(0, height - bottom, width - side, bottom))
        session.lay_out(Rect(0, top, max(1.0, width - side), max(1.0, height - top - bottom)), pixel_ratio)

    def _sidebar(self, rect: Rect) -> None:
        session = self._session
        widgets.begin_docked("Sidebar", rect)
        if imgui.begin_tab_bar("Tabs"):
            flags = imgui.TabItemFlags_.set_selected if session.reveal_selection else 0
            if _tab(icons.ICON_FA_SITEMAP, "Scene", flags):
                tree_panel(session, 0.3 * rect.height)
                self._inspector.show(session)
                imgui.end_tab_item()
            if _tab(icons.ICON_FA_SUN, "Light"):
                self._lighting.show(session)
                imgui.end_tab_item()
            if _tab(icons.ICON_FA_FILTER, "Culling"):
                culling_panel(session)
                imgui.end_tab_item()
            imgui.end_tab_bar()
        imgui.end()

    def _picture(self) -> None:
        session = self._session
        x, y, width, height = session.viewport
        corners = ImVec2(x, y), ImVec2(x + width, y + height)
        widgets.begin_docked("Picture", session.viewport, (0, 0), imgui.WindowFlags_.no_background)
        if session.empty:
            shades = [theme.packed(color) for color in (theme.HOVERED, theme.HOVERED, theme.FIELD, theme.FIELD)]
            imgui.get_background_draw_list().add_rect_filled_multi_color(*corners, *shades)
        else:
            imgui.get_background_draw_list().add_image(imgui.ImTextureRef(PICTURE), *corners)
            hovered = imgui.is_window_hovered()
            if session.show_panels:
                free = hovered and not self.navigation.dragging
                taken = self._manipulator.show(session, free)
                hovered = not (axis_gizmo(session, free and not taken) or taken) and hovered
            with session.reporting():
                self.navigation.handle_mouse(hovered, imgui.is_window_hovered() and not self._manipulator.dragging)
            if (frozen := session.renderer.debug.culling_camera) is not None:
                frozen_frustum(session, frozen)
        imgui.end()


def _tab(icon: str, name: str, flags: int = 0) -> bool:
    imgui.set_next_item_width((SIDEBAR_WIDTH - 24 - 10) / 3)
    return imgui.begin_tab_item(f"{icon}  {name}###{name} tab", None, flags)[0]
