"""The viewer's desktop window."""

import os
import re
import sys
import warnings
from collections.abc import Callable

import glfw
from rendercanvas.glfw import GlfwRenderCanvas

from frusta.errors import FrustaError
from frusta.viewer.platform.internals import GlfwOverrides
from frusta.viewer.platform.x11 import X11Blitter


class Window(GlfwOverrides, GlfwRenderCanvas):  # type: ignore[misc]  # rendercanvas has no types
    """A rendercanvas glfw canvas with dropped files, the clipboard and waiting for input, and without an event loop.

    `damaged` is set when the window system needs it painted again.
    """

    def __init__(self, size: tuple[int, int] | None) -> None:
        _start_glfw()
        self.damaged = True
        self.minimised = False
        super().__init__(size=size or _default_size(), title="frusta")
        glfw.set_window_size_limits(self.glfw_window, 320, 240, glfw.DONT_CARE, glfw.DONT_CARE)
        glfw.set_window_iconify_callback(self.glfw_window, self._set_minimised)

    def on_drop(self, callback: Callable[[list[str]], None]) -> None:
        glfw.set_drop_callback(self.glfw_window, lambda _, paths: callback(paths))

    def wait(self, seconds: float) -> None:
        """Sleep until there is input, or for this long."""
        glfw.wait_events_timeout(seconds)

    def copy(self, text: str) -> None:
        glfw.set_clipboard_string(self.glfw_window, text)

    def paste(self) -> str:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", glfw.GLFWError)  # The clipboard may hold no text.
            return bytes(glfw.get_clipboard_string(self.glfw_window) or b"").decode("utf-8", "replace")

    def set_title(self, title: str) -> None:
        if not self.get_closed():
            glfw.set_window_title(self.glfw_window, title)  # The base class would expand "$fps" in a file's name.

    def request_draw(self, draw_function: Callable[[], None] | None = None) -> None:
        self.damaged = True  # The base class calls this when the window is uncovered.
        super().request_draw(draw_function)

    def present_as_bitmap(self) -> None:
        """Present by reading frames back and copying them to the window. Call it before asking for the context."""
        if glfw.get_platform() != glfw.PLATFORM_X11:
            raise ValueError("it needs X11 or a Vulkan driver")
        self.present_through(X11Blitter(glfw.get_x11_display(), glfw.get_x11_window(self.glfw_window)).show)

    def _set_minimised(self, _: object, minimised: int) -> None:
        self.minimised = bool(minimised)


def _start_glfw() -> None:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        started = glfw.init()
    if started and glfw.get_platform() != glfw.PLATFORM_NULL:
        return
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        cause = "DISPLAY is not set"
    else:
        cause = re.sub(r"^\(\d+\) b?'(.*)'$", r"\1", str(complaints[-1].message)) if complaints else "glfw failed"
    raise FrustaError(
        f"there is no display to open a window on ({cause}); `frusta render SCENE -o out.png` draws without one"
    )


def _default_size() -> tuple[int, int]:
    if not (monitor := glfw.get_primary_monitor()):
        return 1280, 800
    _, _, width, height = glfw.get_monitor_workarea(monitor)
    scale = 1.0 if sys.platform == "darwin" else glfw.get_monitor_content_scale(monitor)[0]
    return min(1280, max(320, int(0.9 * width / scale))), min(800, max(240, int(0.9 * height / scale)))
