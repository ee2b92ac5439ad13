"""The cursor while measuring."""

import time

from imgui_bundle import imgui

from frusta.viewer.state.snapping import Snap
from frusta.viewer.state.viewer_state import ViewerState

_REST_SECONDS = 0.06


class MeasureCursor:
    """Finds the point that a click would take. That costs picks, so it waits until the mouse and the scene rest."""

    def __init__(self) -> None:
        self._key: object = None
        self._due: float | None = None
        self._snap: Snap | None = None

    def target(self, state: ViewerState) -> Snap | None:
        mouse = imgui.get_mouse_pos()
        key = mouse.x, mouse.y, state.image.count, state.snap
        if key != self._key:
            self._key, self._due, self._snap = key, time.perf_counter() + _REST_SECONDS, None
        elif self._due is not None and time.perf_counter() >= self._due:
            self._due, self._snap = None, state.point_to_measure(mouse.x, mouse.y)
        return self._snap
