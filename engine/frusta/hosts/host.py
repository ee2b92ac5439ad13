"""What the host adapters share: a renderer, its optional overlay, and closing both."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

import wgpu

from frusta.render.compiling.upcoming import Upcoming
from frusta.render.passes.context import Rectangle
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

if TYPE_CHECKING:
    from frusta.hosts.overlay import Overlay


class Host:
    """Base of the adapters. Its `renderer` attribute is for picking, statistics and settings."""

    def __init__(self, renderer: Renderer, target_format: str) -> None:
        self.renderer = renderer
        self._format = target_format
        self._overlay: Overlay | None = None

    def prepare(
        self, scene: Scene, camera: Camera | None = None, *, upcoming: Iterable[Upcoming] | Upcoming = ()
    ) -> None:
        """`Renderer.prepare` for this host's target, so that no frame hitches."""
        size, window = self.renderer.size, self._window_size()
        self.renderer.size = window if min(window) > 0 else size
        try:
            self.renderer.prepare(scene, camera, self._format, upcoming=upcoming)
        finally:
            self.renderer.size = size

    def show_overlay(self, show: bool = True) -> None:
        """Draw the timings overlay over every frame from now on, or stop doing so."""
        if show and self._overlay is None:
            from frusta.hosts.overlay import Overlay  # imgui is loaded only for those who ask

            self._overlay = Overlay(self.renderer)
        elif not show and self._overlay is not None:
            self._overlay.close()
            self._overlay = None

    def close(self) -> None:
        """Close the renderer and the overlay. The window stays the host's."""
        self.show_overlay(False)
        self.renderer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _window_size(self) -> tuple[int, int]:
        return self.renderer.size

    def _draw(
        self,
        scene: Scene,
        camera: Camera | None,
        target: wgpu.GPUTexture,
        viewport: Rectangle | None,
        pixel_ratio: float = 1.0,
    ) -> None:
        self.renderer.draw(scene, camera, target, viewport=viewport)
        if self._overlay is not None and (viewport is None or not (viewport[0] or viewport[1])):  # in the top left one
            self._overlay.scale = pixel_ratio
            self._overlay.draw(target)
