"""Colours, fonts and spacing."""

from pathlib import Path

import imgui_bundle
from imgui_bundle import ImVec2, ImVec4, imgui, implot


def _rgb(code: int, alpha: float = 1.0) -> ImVec4:
    return ImVec4((code >> 16) / 255, (code >> 8 & 255) / 255, (code & 255) / 255, alpha)


TEXT = _rgb(0xE3E6EB)
LABEL = _rgb(0xB4BBC7)
MUTED = _rgb(0x929AA8)
PANEL = _rgb(0x1A1C21)
BAR = _rgb(0x141519)
FIELD = _rgb(0x2A2D35)
HOVERED = _rgb(0x373C47)
ACCENT = _rgb(0x4C9AFF)
SELECTED = _rgb(0x2B558F)
CLEAR = _rgb(0, 0)
CPU = _rgb(0xF2B155)
GPU = _rgb(0x5AB0FF)
GPU_BAR = _rgb(0x27486B)
KEPT_BAR = _rgb(0x245541)
WARNING = _rgb(0xF2C455)
ERROR = _rgb(0xFF7A70)
AXES = _rgb(0xF0616D), _rgb(0x86CF4E), _rgb(0x4C9AFF)

FONT_SIZE = 15.0
SMALL = 13.0
LARGE = 22.0

_FONTS = Path(imgui_bundle.__file__).parent / "assets" / "fonts"

# Roboto covers Latin, Greek and Cyrillic. The first of these that exists supplies other scripts for names.
_FALLBACK_FONTS = (
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "C:/Windows/Fonts/msyh.ttc",
    "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
)


def packed(color: ImVec4, alpha: float = 1.0) -> int:
    """Return a colour as the 32-bit integer that draw lists take."""
    return imgui.color_convert_float4_to_u32(ImVec4(color.x, color.y, color.z, color.w * alpha))


def apply() -> None:
    """Style the current imgui and implot contexts."""
    _load_fonts()
    style = imgui.get_style()
    style.font_size_base = FONT_SIZE
    style.window_padding, style.frame_padding = ImVec2(12, 10), ImVec2(7, 4)
    style.item_spacing, style.item_inner_spacing = ImVec2(8, 6), ImVec2(5, 4)
    style.window_rounding = style.popup_rounding = 7
    style.frame_rounding = style.grab_rounding = style.tab_rounding = style.child_rounding = 4
    style.window_border_size = style.tab_bar_overline_size = 0
    style.scrollbar_size = style.grab_min_size = 10
    style.separator_text_border_size, style.separator_text_padding = 1, ImVec2(0, 4)
    style.window_menu_button_position = imgui.Dir.none

    for color, names in (
        (TEXT, "text"),
        (MUTED, "text_disabled"),
        (PANEL, "window_bg"),
        (BAR, "menu_bar_bg title_bg title_bg_active title_bg_collapsed"),
        (_rgb(0x21242A), "popup_bg"),
        (FIELD, "frame_bg button tab_selected"),
        (HOVERED, "frame_bg_hovered frame_bg_active button_hovered header_hovered tab_hovered scrollbar_grab"),
        (SELECTED, "header header_active button_active slider_grab text_selected_bg"),
        (ACCENT, "check_mark slider_grab_active plot_histogram separator_hovered separator_active"),
        (_rgb(0x33373F), "border separator"),
        (CLEAR, "tab scrollbar_bg resize_grip nav_cursor"),
        (_rgb(0, 0.45), "modal_window_dim_bg"),
    ):
        for name in names.split():
            style.set_color_(getattr(imgui.Col_, name), color)
    plots = implot.get_style()
    plots.plot_padding, plots.plot_border_size, plots.plot_min_size = ImVec2(0, 0), 0, ImVec2(20, 20)
    plots.set_color_(implot.Col_.frame_bg, CLEAR)
    plots.set_color_(implot.Col_.plot_bg, _rgb(0x101114))


def _load_fonts() -> None:
    atlas = imgui.get_io().fonts
    text = _FONTS / "Roboto" / "Roboto-Regular.ttf"
    if not text.is_file():  # A frozen application may have left imgui-bundle's assets behind.
        atlas.add_font_default()
        return
    atlas.add_font_from_file_ttf(str(text), FONT_SIZE)
    merged = imgui.ImFontConfig()
    merged.merge_mode = True
    atlas.add_font_from_file_ttf(str(_FONTS / "Font_Awesome_6_Free-Solid-900.otf"), FONT_SIZE - 3, merged)
    if wider := next((path for path in _FALLBACK_FONTS if Path(path).is_file()), None):
        atlas.add_font_from_file_ttf(wider, FONT_SIZE, merged)
