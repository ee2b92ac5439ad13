"""The widgets that the panels share. One that edits a value returns the new value, or None if it did not change.

imgui cuts a label at "##", so a name from a file is never a label here: it is drawn as text over an unlabelled item.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from imgui_bundle import ImVec2, ImVec4, imgui

from frusta.scene.base.colors import srgb_from_linear
from frusta.viewer.panels import theme
from frusta.viewer.panels.formatting import printable

LABEL_WIDTH = 112.0
FIXED = imgui.WindowFlags_.no_decoration | imgui.WindowFlags_.no_move | imgui.WindowFlags_.no_nav
FLOATING = FIXED | imgui.WindowFlags_.always_auto_resize | imgui.WindowFlags_.no_focus_on_appearing


def text(content: str, color: ImVec4 = theme.TEXT, *, wrap: bool = False) -> None:
    imgui.push_style_color(imgui.Col_.text, color)
    imgui.push_text_wrap_pos(0.0 if wrap else -1.0)
    imgui.text_unformatted(printable(content, 600))
    imgui.pop_text_wrap_pos()
    imgui.pop_style_color()


def hint(content: str) -> None:
    text(content, theme.MUTED, wrap=True)


def tooltip(content: str) -> None:
    if imgui.is_item_hovered(imgui.HoveredFlags_.delay_normal) and imgui.begin_tooltip():
        imgui.push_text_wrap_pos(300.0)
        imgui.text_unformatted(printable(content, 600))
        imgui.pop_text_wrap_pos()
        imgui.end_tooltip()


def heading(title: str) -> None:
    imgui.push_style_color(imgui.Col_.text, theme.ACCENT)
    imgui.separator_text(title)
    imgui.pop_style_color()


def elided(name: str, width: float) -> str:
    """Return a name, cut with an ellipsis if it is wider than `width`."""
    name = printable(name)
    if imgui.calc_text_size(name).x <= width:
        return name
    while name and (have := imgui.calc_text_size(name + "…").x) > width:
        name = name[: max(0, min(len(name) - 1, int(len(name) * width / have) + 1))]
    return name + "…"


def draw_text(at: ImVec2, name: str, width: float, color: ImVec4 = theme.TEXT) -> None:
    """Draw text straight into the window's draw list, without affecting the layout."""
    imgui.get_window_draw_list().add_text(at, theme.packed(color), elided(name, width))


def field(label: str) -> str:
    """Start a labelled row, and return the hidden label for the control that fills the rest of it."""
    start = imgui.get_cursor_pos_x()
    imgui.align_text_to_frame_padding()
    text(elided(label, LABEL_WIDTH - 6), theme.LABEL)
    imgui.same_line(start + LABEL_WIDTH)
    imgui.set_cursor_pos_x(start + LABEL_WIDTH)
    imgui.set_next_item_width(-1)
    return f"##{printable(label)}"


def labelled_text(label: str, value: str) -> None:
    start = imgui.get_cursor_pos_x()
    text(label, theme.LABEL)
    imgui.same_line()
    imgui.set_cursor_pos_x(start + LABEL_WIDTH)
    text(value, wrap=True)


def slider(
    label: str, value: float, low: float, high: float, pattern: str = "%.2f", *, log: bool = False
) -> float | None:
    """A labelled slider. `pattern` is the printf format of its value."""
    flags = imgui.SliderFlags_.always_clamp | (imgui.SliderFlags_.logarithmic if log else 0)
    changed, value = imgui.slider_float(field(label), value, low, high, pattern, flags)
    return value if changed else None


def drag_amount(label: str, value: float, min_step: float = 0.01) -> float | None:
    """A field for a number from zero up, which a drag changes in proportion to its size."""
    flags = imgui.SliderFlags_.always_clamp
    changed, value = imgui.drag_float(field(label), value, max(value / 100, min_step), 0.0, 1e30, "%.4g", flags)
    return value if changed else None


def checkbox(label: str, value: bool, tip: str = "") -> bool | None:
    changed, value = imgui.checkbox(label, value)
    if tip:
        tooltip(tip)
    return value if changed else None


def vector(label: str, values: Sequence[float], step: float, pattern: str = "%.4g") -> list[float] | None:
    """A labelled row of three number fields. Those not edited keep their full precision."""
    start, left = imgui.get_cursor_pos_x(), 62.0
    imgui.align_text_to_frame_padding()
    text(label, theme.LABEL)
    width = (imgui.get_content_region_avail().x - left - 8) / 3
    result = None
    for axis, value in enumerate(values):
        imgui.same_line()
        imgui.set_cursor_pos_x(start + left + axis * (width + 4))
        imgui.set_next_item_width(width)
        if abs(value) < 1e4:
            flags = imgui.SliderFlags_.no_round_to_format
            changed, value = imgui.drag_float(f"##{label} {axis}", value + 0.0, step, 0.0, 0.0, pattern, flags)
        else:  # Dragging works in float32, which would round a map coordinate to half a metre.
            changed, value = imgui.input_double(f"##{label} {axis}", value, 0.0, 0.0, "%.12g")
        low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        stripe = ImVec2(low.x, low.y + 4), ImVec2(low.x + 2, high.y - 4)
        imgui.get_window_draw_list().add_rect_filled(*stripe, theme.packed(theme.AXES[axis]))
        if changed:
            result = [*values[:axis], value, *values[axis + 1 :]]
    return result


def color(label: str, linear: Sequence[float]) -> tuple[float, ...] | None:
    """A colour picker that shows sRGB, and takes and returns linear RGB or RGBA."""
    shown = [*srgb_from_linear(np.array(linear[:3])).tolist(), *linear[3:]]
    flags = imgui.ColorEditFlags_.display_hex | imgui.ColorEditFlags_.alpha_bar | imgui.ColorEditFlags_.no_options
    if len(shown) == 4:
        changed, shown = imgui.color_edit4(field(label), shown, flags)
    else:
        changed, shown = imgui.color_edit3(field(label), shown, flags)
    if not changed:
        return None
    shown = [min(max(c, 0.0), 1.0) for c in shown]
    return *(c / 12.92 if c <= 0.04045 else min(1.0, ((c + 0.055) / 1.055) ** 2.4) for c in shown[:3]), *shown[3:]


def selectable(key: str, name: str, chosen: bool = False, flags: int = 0, color: ImVec4 = theme.TEXT) -> bool:
    """A selectable line that shows any name."""
    at, width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail().x
    clicked = imgui.selectable(f"##{key}", chosen, flags)[0]
    draw_text(at, name, width, color)
    return clicked


def combo(key: str, names: Sequence[str], current: int) -> int | None:
    """A drop-down list of any names. `key` is a hidden label, such as `field` returns."""
    at, width = imgui.get_cursor_screen_pos(), imgui.calc_item_width()
    chosen = None
    if imgui.begin_combo(key, "", imgui.ComboFlags_.height_large):
        for index in visible_lines(len(names)):
            if selectable(f"{key[2:]} {index}", names[index], index == current):
                chosen = index
        imgui.end_combo()
    padding = imgui.get_style().frame_padding
    draw_text(ImVec2(at.x + padding.x, at.y + padding.y), names[current], width - imgui.get_frame_height() - padding.x)
    return chosen


def visible_lines(count: int, height: float = -1.0) -> Iterator[int]:
    """The numbers of those equally tall lines that are scrolled into view."""
    clipper = imgui.ListClipper()
    clipper.begin(count, height)
    while clipper.step():
        yield from range(clipper.display_start, clipper.display_end)


def button(label: str, tip: str = "", *, on: bool = False, flat: bool = False, width: float = 0.0) -> bool:
    """A button, highlighted if `on`. Returns whether it was clicked."""
    imgui.push_style_color(imgui.Col_.button, theme.SELECTED if on else theme.CLEAR if flat else theme.FIELD)
    imgui.push_style_color(imgui.Col_.button_hovered, theme.SELECTED if on else theme.HOVERED)
    clicked = imgui.button(label, ImVec2(width, 0))
    imgui.pop_style_color(2)
    if tip:
        tooltip(tip)
    return clicked


@contextmanager
def font_size(size: float) -> Iterator[None]:
    imgui.push_font(None, size)
    yield
    imgui.pop_font()


@contextmanager
def disabled(when: bool) -> Iterator[None]:
    imgui.begin_disabled(when)
    yield
    imgui.end_disabled()


def begin_docked(name: str, rect: Sequence[float], padding: tuple[float, float] = (12, 10), flags: int = 0) -> None:
    """Begin a square-cornered window at a fixed place, behind the floating ones."""
    imgui.set_next_window_pos(ImVec2(rect[0], rect[1]))
    imgui.set_next_window_size(ImVec2(rect[2], rect[3]))
    imgui.push_style_var(imgui.StyleVar_.window_rounding, 0.0)
    imgui.push_style_var(imgui.StyleVar_.window_padding, ImVec2(*padding))
    behind = imgui.WindowFlags_.no_bring_to_front_on_focus | imgui.WindowFlags_.no_scroll_with_mouse
    imgui.begin(name, None, FIXED | behind | flags)
    imgui.pop_style_var(2)
