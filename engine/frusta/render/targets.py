"""The textures that frames are drawn into, kept between frames."""

from dataclasses import dataclass

import wgpu

from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage
from frusta.render.passes.context import Rectangle

_MOST_SIZES = 4
_IDLE_FRAMES = 120


@dataclass(frozen=True)
class ColorTarget:
    """Where finished colour goes. With `depth`, that is filled in too; with `viewport`, the rest is left alone."""

    view: wgpu.GPUTextureView
    depth: wgpu.GPUTextureView | None = None
    viewport: Rectangle | None = None

    @property
    def format(self) -> str:
        """The texture's format."""
        return str(self.view.texture.format)

    @property
    def encodes_srgb(self) -> bool:
        """Whether the shader must encode. sRGB formats do so themselves, and float formats stay linear."""
        return self.format.endswith("unorm")


class TexturePool:
    """Attachments by size and use. Those of the last few sizes are kept, as split screens and viewers alternate."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._frame = 0
        self._views: dict[tuple[int, int], dict[tuple[str, str, int], wgpu.GPUTextureView]] = {}
        self._used: dict[tuple[int, int], int] = {}

    def get(self, name: str, size: tuple[int, int], texture_format: str, samples: int = 1) -> wgpu.GPUTextureView:
        """Return an attachment. Its contents are undefined."""
        self._used.pop(size, None)
        self._used[size] = self._frame
        views, key = self._views.setdefault(size, {}), (name, texture_format, samples)
        if key not in views:
            usage = ATTACHMENT | (TextureUsage.COPY_SRC if samples == 1 else 0)
            views[key] = self._gpu.texture(size, texture_format, usage, samples=samples, label=name).create_view()
        return views[key]

    def next_frame(self) -> None:
        """Free what has gone out of use."""
        self._frame += 1
        for size, used in list(self._used.items()):
            if self._frame - used > (1 if len(self._used) > _MOST_SIZES else _IDLE_FRAMES):
                del self._used[size], self._views[size]
