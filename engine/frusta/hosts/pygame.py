"""Drawing into a pygame surface."""

from typing import TYPE_CHECKING, Any

import wgpu

from frusta.errors import LimitError
from frusta.gpu.device import device_faults
from frusta.hosts.host import Host
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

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
        super().__init__(Renderer(**options), "bgra8unorm")  # the order of a display surface's bytes
        self._target: wgpu.GPUTexture | None = None

    def draw(self, scene: Scene, camera: Camera | None = None, surface: "pygame.Surface | None" = None) -> None:
        """Fill `surface`, by default the display, with the scene at whatever size it has now."""
        import pygame

        if surface is None and (surface := pygame.display.get_surface()) is None:
            raise ValueError("pygame has no display surface: call pygame.display.set_mode, or pass a surface")
        if not isinstance(surface, pygame.Surface):
            raise TypeError(f"surface must be a pygame.Surface, not {type(surface).__name__}")
        width, height = size = surface.get_size()
        if not (width and height):
            return
        device = self.renderer.device
        if self._target is None or self._target.size[:2] != size:
            if max(size) > (most := device.limits["max-texture-dimension-2d"]):
                raise LimitError(f"the surface is {width}x{height}, and this device allows {most} pixels a side")
            self.renderer.size = size
            usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC
            with device_faults():
                self._target = device.create_texture(size=(width, height, 1), format=self._format, usage=usage)
        self._draw(scene, camera, self._target)
        with device_faults():
            pixels = device.queue.read_texture({"texture": self._target}, {"bytes_per_row": 4 * width}, (*size, 1))
        picture = pygame.image.frombuffer(pixels, size, "BGRA")
        if scene.background[3] < 1 and not surface.get_masks()[3]:
            surface.fill("black")  # it cannot hold the alpha, and the last frame must not show through
        else:
            picture.set_alpha(None)  # a plain copy
        surface.blit(picture, (0, 0))

    def close(self) -> None:
        """Close the renderer and the overlay. The display stays open."""
        self._target = None
        super().close()
