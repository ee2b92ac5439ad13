"""Drawing into a pygame surface."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import wgpu

from frusta.errors import LimitError
from frusta.gpu.context import Gpu
from frusta.gpu.device import device_faults
from frusta.gpu.internals import submit
from frusta.gpu.readback import Readback, Readbacks
from frusta.hosts.host import Host
from frusta.render.arguments import check_viewport
from frusta.render.renderer import Renderer
from frusta.scene.base.values import as_flag
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

if TYPE_CHECKING:
    import pygame

_MOST_LATE_SURFACES = 8
_MOST_SIZES = 4


class PygameHost(Host):
    """Draws scenes into pygame-ce surfaces, so that pygame's own drawing can go on top.

    Each frame is read back from the GPU and blitted, which works with every SDL video driver.

    Parameters
    ----------
    overlap
        Blit the picture of the last `draw` into the same surface, instead of waiting for this one. The GPU then works
        while the game does, and the picture is one frame late.
    **options
        Passed to `Renderer`: ``antialias``, ``adapter`` and so on.
    """

    def __init__(self, *, overlap: bool = False, **options: Any) -> None:
        try:
            import pygame  # noqa: F401
        except ImportError as error:
            raise ImportError('PygameHost needs pygame-ce: pip install "frusta[pygame]"') from error
        self._overlap = as_flag(overlap, "overlap")
        super().__init__(Renderer(**options), "bgra8unorm")  # the order of a display surface's bytes
        self._targets: dict[Hashable, wgpu.GPUTexture] = {}
        self._readbacks = Readbacks(Gpu(self.renderer.device))
        # By the surface and the place within it, as a split screen's subsurfaces may be made anew for each frame.
        self._late: dict[Hashable, _Picture] = {}

    def draw(
        self,
        scene: Scene,
        camera: Camera | None = None,
        surface: "pygame.Surface | None" = None,
        *,
        viewport: tuple[int, int, int, int] | None = None,
    ) -> None:
        """Fill `surface`, by default the display, with the scene at whatever size it has now.

        `viewport` is the (x, y, width, height) of it to fill, for a split screen.
        """
        import pygame

        if surface is None and (surface := pygame.display.get_surface()) is None:
            raise ValueError("pygame has no display surface: call pygame.display.set_mode, or pass a surface")
        if not isinstance(surface, pygame.Surface):
            raise TypeError(f"surface must be a pygame.Surface, not {type(surface).__name__}")
        width, height = size = surface.get_size()
        if not (width and height):
            return
        device, viewport = self.renderer.device, check_viewport(viewport, size)
        if (target := self._targets.pop(size, None)) is None:
            if max(size) > (most := device.limits["max-texture-dimension-2d"]):
                raise LimitError(f"the surface is {width}x{height}, and this device allows {most} pixels a side")
            self._readbacks.trim()
            usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC
            with device_faults():
                target = device.create_texture(size=(width, height, 1), format=self._format, usage=usage)
        self._targets[size], self.renderer.size = target, size
        if len(self._targets) > _MOST_SIZES:
            del self._targets[next(iter(self._targets))]
        self._draw(scene, camera, target, viewport)
        with device_faults():
            if not self._overlap:
                self._read(target, scene).blit(surface, viewport)
                return
            place = surface.get_abs_parent(), surface.get_abs_offset(), viewport
            shown = self._late.pop(place, None)
            if shown is None or shown.size != size:
                shown = self._read(target, scene)
            self._late[place] = self._read(target, scene)
            if len(self._late) > _MOST_LATE_SURFACES:
                del self._late[next(iter(self._late))]
            shown.blit(surface, viewport)

    def close(self) -> None:
        """Close the renderer and the overlay. The display stays open."""
        self._targets, self._late = {}, {}
        self._readbacks.trim()
        super().close()

    def _window_size(self) -> tuple[int, int]:
        import pygame

        display = pygame.display.get_surface()
        return display.get_size() if display else self.renderer.size

    def _read(self, target: wgpu.GPUTexture, scene: Scene) -> "_Picture":
        encoder = self.renderer.device.create_command_encoder()
        readback = self._readbacks.texture(encoder, target)
        readback.start(submit(self.renderer.device, encoder.finish()))
        return _Picture(readback, target.size[:2], scene.background[3] < 1)


class _Picture(NamedTuple):
    """A frame on its way back from the GPU."""

    readback: Readback
    size: tuple[int, int]
    transparent: bool

    def blit(self, surface: "pygame.Surface", area: tuple[int, int, int, int] | None) -> None:
        import pygame

        picture = pygame.image.frombuffer(self.readback.read(lambda rows: rows.copy().data), self.size, "BGRA")
        if self.transparent and not surface.get_masks()[3]:
            surface.fill("black", area)  # it cannot hold the alpha, and the last frame must not show through
        else:
            picture.set_alpha(None)  # a plain copy
        surface.blit(picture, area or (0, 0), area)
