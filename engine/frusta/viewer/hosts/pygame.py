"""Drawing into a pygame surface."""

from typing import TYPE_CHECKING, Any

import wgpu

from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene
from frusta.viewer.hosts.host import Host

if TYPE_CHECKING:
    import pygame


class PygameHost(Host):
    """Draws scenes into pygame-ce surfaces, so that pygame's own drawing can go on top.

    Each frame is read back from the GPU and blitted, which works with every SDL video driver.

    Parameters
    ----------
    **options
        Passed to `Renderer`: ``antialias``, ``adapter`` and so on.
    """

    def __init__(self, **options: Any) -> None:
        try:
            import pygame  # noqa: F401
        except ImportError as error:
            raise ImportError('PygameHost needs pygame-ce: pip install "frusta[pygame]"') from error
        super().__init__(Renderer(**options))
        self._target: wgpu.GPUTexture | None = None

    def draw(self, scene: Scene, camera: Camera | None = None, surface: "pygame.Surface | None" = None) -> None:
        """Fill `surface`, by default the display, with the scene at whatever size it has now."""
        import pygame

        if surface is None and (surface := pygame.display.get_surface()) is None:
            raise ValueError("pygame has no display surface: call pygame.display.set_mode, or pass a surface")
        if not isinstance(surface, pygame.Surface):
            raise TypeError(f"surface must be a pygame.Surface, not {type(surface).__name__}")
        if surface is pygame.display.get_surface() and surface.get_flags() & pygame.OPENGL:
            raise ValueError("cannot draw into an OpenGL display: leave pygame.OPENGL out of set_mode")
        width, height = size = surface.get_size()
        if not (width and height):
            return
        device = self.renderer.device
        if self._target is None or self._target.size[:2] != size:
            self.renderer.size = size  # refuses a size beyond the device before anything is allocated
            usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC
            self._target = device.create_texture(size=(width, height, 1), format="bgra8unorm-srgb", usage=usage)
        self._draw(scene, camera, self._target)
        pixels = device.queue.read_texture({"texture": self._target}, {"bytes_per_row": 4 * width}, self._target.size)
        picture = pygame.image.frombuffer(pixels, size, "BGRA")
        picture.set_alpha(None)  # replace what was there, as a fill would
        surface.blit(picture, (0, 0))

    def close(self) -> None:
        """Close the renderer and the overlay. The display stays open."""
        self._target = None
        super().close()
