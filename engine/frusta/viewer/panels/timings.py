"""The timings panel: frame-time graphs, a bar for each pass, and the culling and memory counters."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from imgui_bundle import ImVec2, ImVec4, imgui, implot

from frusta.viewer.panels import theme
from frusta.viewer.panels.formatting import byte_size, milliseconds, printable
from frusta.viewer.state.frame_history import FrameHistory, median_and_p99

if TYPE_CHECKING:
    from frusta.render.readback.stats import Stats

WIDTH = 224.0
_ROW = 15.0
_GAP = 7.0
_TEXT, _MUTED = theme.packed(theme.TEXT), theme.packed(theme.LABEL)
_PASS_BAR, _FUNNEL_BAR = theme.packed(theme.GPU_BAR), theme.packed(theme.KEPT_BAR)
_PLOT = implot.Flags_.canvas_only | implot.Flags_.no_inputs | implot.Flags_.no_frame
_WINDOW = (
    imgui.WindowFlags_.no_decoration
    | imgui.WindowFlags_.always_auto_resize
    | imgui.WindowFlags_.no_move
    | imgui.WindowFlags_.no_focus_on_appearing
    | imgui.WindowFlags_.no_nav
)


def timings_panel(history: FrameHistory, adapter: str, corner: tuple[float, float], max_height: float) -> None:
    """Show the panel with its top left at ``corner``. Short of room, it leaves out the graphs, then the passes."""
    stats = history.latest
    passes = len(stats.gpu_ms) if stats else 0
    spare = max_height - (20 + 12 * _ROW + 4 * _GAP)
    graph_height = min(34.0, (spare - passes * _ROW) / 2 - 4)
    imgui.set_next_window_pos(ImVec2(*corner))
    imgui.set_next_window_bg_alpha(0.96)
    imgui.push_font(None, theme.SMALL)
    imgui.begin("Timings", None, _WINDOW)
    rows = _Rows()
    if stats is None:
        rows.add("Waiting for the first frame", "")
    else:
        frame_ms = history.frame_ms
        rows.add(
            "Frame",
            f"{milliseconds(frame_ms)} ms · {1000 / frame_ms:.{0 if frame_ms < 100 else 1}f} fps"
            if frame_ms
            else "at rest",
        )
        _graph(rows, "CPU", history.cpu_ms, theme.CPU, graph_height)
        _graph(rows, "GPU", history.gpu_ms, theme.GPU, graph_height)
        if passes * _ROW <= spare:
            total = sum(stats.gpu_ms.values()) or 1.0
            for name, ms in stats.gpu_ms.items():
                rows.add(name.replace("_", " "), f"{milliseconds(ms)} ms", ms / total, _PASS_BAR)
        _counts(rows, stats)
    rows.y += _GAP
    rows.add(printable(adapter, 80), "")
    rows.finish()
    imgui.end()
    imgui.pop_font()


class _Rows:
    """Label and value rows written straight to the draw list, at a third of the cost of a table."""

    def __init__(self) -> None:
        self._draw = imgui.get_window_draw_list()
        self._start = imgui.get_cursor_screen_pos()
        self.x, self.y = self._start.x, self._start.y

    def add(self, label: str, value: str, share: float = 0.0, bar: int = 0, color: int = _MUTED) -> None:
        x, y = self.x, self.y
        if share > 0:
            self._draw.add_rect_filled(ImVec2(x - 3, y), ImVec2(x - 1 + (WIDTH + 4) * share, y + _ROW - 1), bar)
        self._draw.add_text(ImVec2(x, y), color, label)
        self._draw.add_text(ImVec2(x + WIDTH - imgui.calc_text_size(value).x, y), _TEXT, value)
        self.y += _ROW

    def finish(self) -> None:
        imgui.set_cursor_screen_pos(self._start)
        imgui.dummy(ImVec2(WIDTH, self.y - self._start.y))


def _graph(rows: _Rows, name: str, ms: np.ndarray, color: ImVec4, height: float) -> None:
    if not len(ms):
        rows.add(name, "not timed on this device", color=theme.packed(color))
        return
    median, p99 = median_and_p99(ms)
    rows.add(name, f"median {milliseconds(median)} · p99 {milliseconds(p99)} ms", color=theme.packed(color))
    if height < 14:
        return
    imgui.set_cursor_screen_pos(ImVec2(rows.x - 3, rows.y))
    if implot.begin_plot(f"##{name}", ImVec2(WIDTH + 6, height), _PLOT):
        # A power of two keeps the axis steady, and the cap keeps one outlier from flattening the graph.
        top = 2 ** math.ceil(math.log2(max(min(1.1 * p99, 4 * median), 0.25)))
        implot.setup_axes("", "", implot.AxisFlags_.no_decorations, implot.AxisFlags_.no_decorations)
        implot.setup_axes_limits(min(0, len(ms) - 20), len(ms) - 1, 0, top, implot.Cond_.always)
        _shaded_line(ms, color)
        implot.end_plot()
        imgui.get_window_draw_list().add_text(ImVec2(rows.x, rows.y + 1), _MUTED, f"{top:g} ms")
    rows.y += height + 4


def _counts(rows: _Rows, stats: "Stats") -> None:
    rows.y += _GAP
    for label, number in (("Instances", stats.instances), ("In frustum", stats.in_frustum), ("Drawn", stats.drawn)):
        rows.add(label, f"{number:,}", min(1.0, number / max(stats.instances, 1)), _FUNNEL_BAR)
    rows.y += _GAP
    rows.add("Triangles", f"{stats.triangles:,}")
    rows.add("Draws", f"{stats.draws:,}")
    rows.add("Uploaded", byte_size(stats.uploaded_bytes))
    rows.add("Bundles recorded", f"{stats.bundles_recorded:,}")
    rows.add("GPU memory", byte_size(stats.gpu_bytes))


def _shaded_line(values: np.ndarray, color: ImVec4) -> None:
    if hasattr(implot, "Spec"):
        spec = implot.Spec()
        spec.line_color, spec.fill_color, spec.fill_alpha, spec.flags = color, color, 0.25, implot.LineFlags_.shaded
        implot.plot_line("##ms", values, 1.0, 0.0, spec)
    else:  # imgui-bundle 1.92.5, the last with a wheel for Intel Macs
        old: Any = implot
        old.set_next_line_style(color)
        old.set_next_fill_style(color, 0.25)
        old.plot_line("##ms", values, flags=implot.LineFlags_.shaded)
