"""A private Dear ImGui context, which leaves the host program's own undisturbed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import wgpu
from imgui_bundle import imgui, implot

from frusta.viewer.platform.imgui_renderer import ImguiDrawData, ImguiRenderer


class ImguiContext:
    """An imgui and an implot context, and the `ImguiRenderer` that draws their output."""

    def __init__(self, device: wgpu.GPUDevice, apply_theme: Callable[[], None]) -> None:
        self.renderer = ImguiRenderer(device)
        self.closed = False
        with _restoring_contexts():
            self._imgui = imgui.create_context()
            imgui.set_current_context(self._imgui)
            self._implot = implot.create_context()
            implot.set_current_context(self._implot)
            self.io = imgui.get_io()
            self.io.set_ini_filename("")
            self.io.backend_flags |= imgui.BackendFlags_.renderer_has_vtx_offset
            self.io.backend_flags |= imgui.BackendFlags_.renderer_has_textures
            self.io.config_windows_move_from_title_bar_only = True
            self.io.config_drag_click_to_input_text = True
            apply_theme()

    @property
    def has_input(self) -> bool:
        """Whether imgui has queued input that it has yet to process."""
        return len(self._imgui.input_events_queue) > 0

    def use_clipboard(self, copy: Callable[[str], None], paste: Callable[[], str]) -> None:
        """Connect to the system's clipboard. Without this, imgui keeps one of its own."""
        with self.current():
            platform = imgui.get_platform_io()
            platform.platform_set_clipboard_text_fn = lambda _, text: copy(text)
            platform.platform_get_clipboard_text_fn = lambda _: paste()

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make imgui's and implot's functions act on our contexts."""
        with _restoring_contexts():
            imgui.set_current_context(self._imgui)
            implot.set_current_context(self._implot)
            yield

    def build(
        self, widgets: Callable[[], None], size: tuple[float, float], pixel_ratio: float, dt: float
    ) -> ImguiDrawData:
        """Run one imgui frame that calls `widgets`, on a display of `size` logical pixels, and return its output."""
        with self.current():
            self.io.display_size = imgui.ImVec2(*size)
            self.io.display_framebuffer_scale = imgui.ImVec2(pixel_ratio, pixel_ratio)
            self.io.delta_time = max(dt, 1e-5)
            imgui.new_frame()
            try:
                widgets()
            except BaseException:
                # imgui closes whatever was left open; its complaint about that would hide the real error.
                self.io.config_error_recovery_enable_assert = False
                self.io.config_error_recovery_enable_debug_log = False
                imgui.end_frame()
                self.io.config_error_recovery_enable_assert = True
                raise
            imgui.render()
            return self.renderer.collect(imgui.get_draw_data())

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            with self.current():
                implot.destroy_context(self._implot)
                imgui.destroy_context(self._imgui)


@contextmanager
def _restoring_contexts() -> Iterator[None]:
    """Restore imgui's and implot's current contexts after the block."""
    before = [(library, library.get_current_context()) for library in (imgui, implot)]
    try:
        yield
    finally:
        for library, context in before:
            if context is not None:
                library.set_current_context(context)
            else:
                # The bindings refuse None, and destroying the current context is the other way to have none.
                # Were ours left current, one that the host creates later would not take over.
                spare = library.create_context()
                library.set_current_context(spare)
                library.destroy_context(spare)
