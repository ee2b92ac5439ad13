"""Drawing into a rendercanvas canvas: a glfw window, a Qt or wx widget, a notebook cell."""

from typing import Any

from rendercanvas.base import BaseRenderCanvas
from rendercanvas.contexts import WgpuContextToScreen

from frusta.hosts.host import Host
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene
from frusta.viewer.platform.internals import release_surface
from frusta.viewer.platform.surface import configure


class CanvasHost(Host):
    """Draws scenes into a canvas of the rendercanvas library, following its size and pixel ratio.

    Parameters
    ----------
    canvas
        Such as ``rendercanvas.glfw.RenderCanvas()``. Its wgpu context is configured for the renderer's device.
    **options
        Passed to `Renderer`: ``antialias``, ``device`` and so on.
    """

    def __init__(self, canvas: BaseRenderCanvas, **options: Any) -> None:
        if not hasattr(canvas, "get_wgpu_context"):
            raise TypeError(f"canvas must be a canvas from rendercanvas, not {type(canvas).__name__}")
        renderer = Renderer(**options)
        self.canvas, self._context = canvas, configure(canvas, renderer.device)
        super().__init__(renderer, self._context.get_configuration()["format"])
        if isinstance(self._context, WgpuContextToScreen):
            _close_surface_first(canvas, self._context)

    def draw(
        self, scene: Scene, camera: Camera | None = None, *, viewport: tuple[int, int, int, int] | None = None
    ) -> None:
        """Draw one frame. Call it from the function that you gave to ``canvas.request_draw``.

        `viewport` is (x, y, width, height) in physical pixels, for a split screen.
        """
        self._draw(scene, camera, self._context.get_current_texture(), viewport, self.canvas.get_pixel_ratio())

    def _window_size(self) -> tuple[int, int]:
        width, height = self.canvas.get_physical_size()
        return width, height


def _close_surface_first(canvas: BaseRenderCanvas, context: WgpuContextToScreen) -> None:
    """Make the canvas's ``close`` release the surface before it destroys the window."""
    close_window = canvas.close

    def close() -> None:
        release_surface(context)
        close_window()

    canvas.close = close
