"""A PySide6 widget that shows a scene."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from frusta.hosts.canvas import CanvasHost
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

if TYPE_CHECKING:
    from PySide6.QtWidgets import QWidget


class QtHost(CanvasHost):
    """Makes a PySide6 widget, `widget`, that keeps showing a scene. Put it into any layout.

    It draws again only when the scene, the camera or the widget has changed, or while the overlay is shown.

    Parameters
    ----------
    scene, camera
        What to show. Both are attributes that can be replaced at any time.
    parent
        The widget's parent.
    on_frame
        Called up to 60 times a second with the seconds since its last call, to move things.
    **options
        Passed to `Renderer`.
    """

    def __init__(
        self,
        scene: Scene,
        camera: Camera | None = None,
        *,
        parent: "QWidget | None" = None,
        on_frame: Callable[[float], object] | None = None,
        **options: Any,
    ) -> None:
        try:
            from PySide6.QtCore import QTimer
            from PySide6.QtWidgets import QApplication
        except ImportError as error:
            raise ImportError(f'QtHost needs PySide6 ({error}): pip install "frusta[qt]"') from error
        if not isinstance(scene, Scene):
            raise TypeError(f"scene must be a Scene, not {type(scene).__name__}")
        if not isinstance(QApplication.instance(), QApplication):  # Qt would abort the process
            raise ValueError("create a QApplication before a QtHost")
        from rendercanvas.pyside6 import QRenderWidget

        super().__init__(QRenderWidget(parent, update_mode="ondemand", max_fps=60), **options)
        self.widget: QWidget = self.canvas
        self.scene, self.camera, self.on_frame = scene, camera, on_frame
        self._shown: tuple[object, ...] = ()
        self._last_tick = time.perf_counter()
        self.canvas.request_draw(self._paint)
        self._timer = QTimer(self.widget, interval=16)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def close(self) -> None:
        """Close the widget, the renderer and the overlay."""
        import shiboken6

        if shiboken6.isValid(self._timer):  # Qt deletes a closed window's children
            self._timer.stop()
            self.canvas.close()
        super().close()

    def _state(self) -> tuple[object, ...]:
        settings = self.renderer.antialias, self.renderer.lod_error, self._overlay
        return self.scene, self.scene.revision, self.camera or self.scene.camera, settings

    def _tick(self) -> None:
        now = time.perf_counter()
        dt, self._last_tick = now - self._last_tick, now
        if self.on_frame is not None:
            self.on_frame(dt)
        unfinished = self.renderer.refining or self.renderer.compiling
        if self._state() != self._shown or self._overlay is not None or unfinished:
            self.canvas.request_draw()

    def _paint(self) -> None:
        self._shown = self._state()
        self.draw(self.scene, self.camera)
