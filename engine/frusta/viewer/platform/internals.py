"""Every use of rendercanvas's private members, none of which has a public counterpart.

Check this file when raising the bound on rendercanvas in pyproject.toml. If a member is missing, what is needed
raises a FrustaError that says so, and a workaround is left out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import rendercanvas
from rendercanvas.base import BaseCanvasGroup, BaseLoop, BaseRenderCanvas
from rendercanvas.contexts import WgpuContext

from frusta.errors import FrustaError


def process_events(canvas: BaseRenderCanvas) -> None:
    """Poll the window system and call the canvas's event handlers, as its own event loop would."""
    _require(_unwrapped(canvas), "_process_events")()


def event_loop_of(canvas: BaseRenderCanvas) -> BaseLoop | None:
    """Return the loop that schedules a canvas's frames, if it has one."""
    group = _require(_unwrapped(canvas), "_rc_canvas_group")
    return group and group.get_loop()


def release_surface(context: WgpuContext | None) -> None:
    """Release a context's surface. Call it before closing the window.

    rendercanvas destroys the window first, and a frame that is still being presented then ends the process on X11.
    """
    if release := getattr(context, "_rc_close", None):
        release()


class GlfwOverrides(BaseRenderCanvas):  # type: ignore[misc]  # rendercanvas has no types
    """A mixin, listed before `GlfwRenderCanvas`, that takes away its event loop and lets it present bitmaps."""

    _rc_canvas_group = BaseCanvasGroup(None)
    _show_bitmap: Callable[[np.ndarray], None] | None = None

    @property
    def glfw_window(self) -> Any:
        """The window's handle, for glfw's functions."""
        return _require(self, "_window")

    def present_through(self, show_bitmap: Callable[[np.ndarray], None]) -> None:
        """Have each frame read back and passed to a function as RGBA. Call it before asking for the context."""
        for hook in ("_rc_get_present_info", "_rc_present_bitmap", "_rc_request_paint"):
            _require(super(), hook)
        self._show_bitmap = show_bitmap

    def _rc_get_present_info(self, present_methods: list[str]) -> object:
        if self._show_bitmap:
            return {"method": "bitmap", "formats": ["rgba-u8"]}
        return super()._rc_get_present_info(present_methods)

    def _rc_present_bitmap(self, *, data: object, **_: object) -> None:
        if self._show_bitmap:
            self._show_bitmap(np.asarray(data))

    def _rc_request_paint(self) -> None:
        """Do nothing: a bitmap is on the screen as soon as it is shown."""

    def _on_size_change(self, *args: object) -> None:
        # The base class also draws once per event, which on a slow adapter trails a resize by many seconds.
        if hasattr(self, "_determine_size"):
            self._pointer_inside = None
            self._determine_size()
        else:
            super()._on_size_change(*args)

    def _rc_close(self) -> None:
        release_surface(getattr(self, "_canvas_context", None))
        super()._rc_close()


def _unwrapped(canvas: BaseRenderCanvas) -> BaseRenderCanvas:
    """Return the widget inside a top-level Qt or wx window, and any other canvas itself."""
    return getattr(canvas, "_subwidget", canvas)


def _require(owner: object, name: str) -> Any:
    try:
        return getattr(owner, name)
    except AttributeError:
        raise FrustaError(
            f"the viewer does not work with rendercanvas {rendercanvas.__version__}, whose canvas has no {name}; "
            "`pip check` names the versions that frusta supports"
        ) from None
