"""Arranges the panels round the viewport, and routes input to them or to it."""

from imgui_bundle import ImVec2, imgui

from frusta.viewer.input import commands
from frusta.viewer.input.measure_tool import MeasureCursor
from frusta.viewer.input.navigation import Navigation
from frusta.viewer.input.section_gizmo import SectionGizmo
from frusta.viewer.input.transform_gizmo import TransformGizmo
from frusta.viewer.panels import theme, timeline, widgets
from frusta.viewer.panels.axis_gizmo import axis_gizmo
from frusta.viewer.panels.culling import culling_panel
from frusta.viewer.panels.file_dialog import FileDialog
from frusta.viewer.panels.frustum import frozen_frustum
from frusta.viewer.panels.help import help_panel
from frusta.viewer.panels.inspector import Inspector
from frusta.viewer.panels.joints import draw_skeleton
from frusta.viewer.panels.lighting import LightPanel
from frusta.viewer.panels.measure import draw_measurements, measure_panel
from frusta.viewer.panels.menu import menu_bar
from frusta.viewer.panels.sections import section_outline, sections_panel
from frusta.viewer.panels.status import status_panel
from frusta.viewer.panels.timings import timings_panel
from frusta.viewer.panels.tree import tree_panel
from frusta.viewer.panels.welcome import welcome_panel
from frusta.viewer.platform.imgui_renderer import SCENE_TEXTURE_ID
from frusta.viewer.state.load_task import LoadTask
from frusta.viewer.state.viewer_state import Rect, ViewerState

SIDEBAR_WIDTH = 304.0
_ROOM_FOR_SIDEBAR = 560.0
_ROOM_FOR_TIMINGS = 440.0
_ANY_POPUP = imgui.PopupFlags_.any_popup


class PanelLayout:
    """The viewer's whole user interface. Call `show` in every imgui frame."""

    def __init__(self, state: ViewerState) -> None:
        self.navigation = Navigation(state)
        self._state = state
        self._file_dialog = FileDialog()
        self._reset_for_scene()

    def _reset_for_scene(self) -> None:
        """Replace the panels that hold references into the previous scene."""
        self._scene = self._state.scene
        self._gizmo, self._inspector, self._light_panel = TransformGizmo(), Inspector(), LightPanel()
        self._section_gizmo, self._measure_cursor = SectionGizmo(), MeasureCursor()

    def show(self, load: LoadTask | None) -> None:
        state, io = self._state, imgui.get_io()
        if state.scene is not self._scene:
            self._reset_for_scene()
        state.drop_removed_selection()
        listening = not (io.want_text_input or imgui.is_popup_open("", _ANY_POPUP))
        if listening:
            commands.run_shortcuts(state)
        elif imgui.is_key_pressed(imgui.Key.escape) and not (io.want_text_input or state.show_file_dialog):
            imgui.internal.close_popup_to_level(0, True)
        self.navigation.handle_keys(listening)
        self._docked(io.display_size.x, io.display_size.y, io.display_framebuffer_scale.x)
        self._viewport()
        x, y, width, height = state.viewport
        if state.empty and load is None:
            welcome_panel(state)
        elif state.show_panels and state.show_timings and width >= _ROOM_FOR_TIMINGS and not state.empty:
            timings_panel(state.frame_history, state.adapter, (x + 8, y + 8), height - 16)
        status_panel(state, load)
        if state.show_help:
            help_panel(state)
        if state.show_file_dialog:
            self._file_dialog.show(state)
        state.dragging = imgui.is_any_mouse_down() and (imgui.is_any_item_active() or self._gizmo_dragging)
        if not (state.dragging or io.want_text_input):
            state.history.end_step()

    def _docked(self, width: float, height: float, pixel_ratio: float) -> None:
        """Show the menu bar, the sidebar and the timeline, and give the viewport the space that is left."""
        state = self._state
        top = side = bottom = 0.0
        if state.show_panels:
            menu_bar(state)
            top = imgui.get_frame_height()
            if state.show_sidebar and not state.empty and width >= _ROOM_FOR_SIDEBAR:
                side = SIDEBAR_WIDTH
                self._sidebar(Rect(width - side, top, side, height - top))
            if state.scene.on_advance or state.animated_model():
                bottom = timeline.HEIGHT
                timeline.timeline_panel(state, Rect(0, height - bottom, width - side, bottom))
        state.lay_out(Rect(0, top, max(1.0, width - side), max(1.0, height - top - bottom)), pixel_ratio)

    def _sidebar(self, rect: Rect) -> None:
        state = self._state
        widgets.begin_docked("Sidebar", rect)
        if imgui.begin_tab_bar("Tabs"):
            revealed, state.reveal_tab = "Scene" if state.reveal_selection else state.reveal_tab, None
            if _tab("Scene", revealed):
                tree_panel(state, 0.3 * rect.height)
                self._inspector.show(state)
                imgui.end_tab_item()
            if _tab("Measure", revealed):
                measure_panel(state)
                imgui.end_tab_item()
            if _tab("Cut", revealed):
                sections_panel(state)
                imgui.end_tab_item()
            if _tab("Light", revealed):
                self._light_panel.show(state)
                imgui.end_tab_item()
            if _tab("Culling", revealed):
                culling_panel(state)
                imgui.end_tab_item()
            imgui.end_tab_bar()
        imgui.end()

    def _viewport(self) -> None:
        """Show the scene's image with the gizmos over it, and handle the mouse there."""
        state = self._state
        x, y, width, height = state.viewport
        corners = ImVec2(x, y), ImVec2(x + width, y + height)
        widgets.begin_docked("Viewport", state.viewport, (0, 0), imgui.WindowFlags_.no_background)
        if state.empty:
            shades = [theme.packed(color) for color in (theme.HOVERED, theme.HOVERED, theme.FIELD, theme.FIELD)]
            imgui.get_background_draw_list().add_rect_filled_multi_color(*corners, *shades)
        else:
            imgui.get_background_draw_list().add_image(imgui.ImTextureRef(SCENE_TEXTURE_ID), *corners)
            hovered = imgui.is_window_hovered()
            free = hovered and not self.navigation.dragging
            if state.show_skeleton:
                draw_skeleton(state)
            draw_measurements(state, self._measure_cursor.target(state) if free and state.measurements.tool else None)
            if state.show_panels:
                taken = self._show_gizmo(free)
                hovered = not (axis_gizmo(state, free and not taken) or taken) and hovered
            with state.reporting_errors():
                self.navigation.handle_mouse(hovered, imgui.is_window_hovered() and not self._gizmo_dragging)
            if (frozen := state.renderer.debug.culling_camera) is not None:
                frozen_frustum(state, frozen)
        imgui.end()

    def _show_gizmo(self, free: bool) -> bool:
        """Show the selection's gizmo, or else the section plane's. Return whether it has the mouse."""
        state, plane = self._state, self._state.sections.current
        if state.measurements.tool:
            self._gizmo.dragging = self._section_gizmo.dragging = False
            return False
        if plane and plane.enabled and state.sections.handled and not state.selection:
            self._gizmo.dragging = False
            section_outline(state, plane)
            return self._section_gizmo.show(state, plane, free)
        self._section_gizmo.dragging = False
        return self._gizmo.show(state, free)

    @property
    def _gizmo_dragging(self) -> bool:
        return self._gizmo.dragging or self._section_gizmo.dragging


def _tab(name: str, revealed: str | None) -> bool:
    flags = imgui.TabItemFlags_.set_selected if name == revealed else 0
    return imgui.begin_tab_item(f"{name}###{name} tab", None, flags)[0]
