"""The textures that frames are drawn into, kept between frames."""

from dataclasses import dataclass

import wgpu

from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage
from frusta.render.passes.context import Rectangle

_MOST_SIZES = 4
_IDLE_FRAMES = 120
# An attachment is freed sooner when one of another format has taken its place.
_REPLACED_FRAMES = 8
# A size that comes back within so many frames of being freed is that of a view which takes turns with others.
_TURN_FRAMES = 16

_Key = tuple[tuple[int, int], str, str, int]


@dataclass(frozen=True)
class ColorTarget:
    """Where finished colour goes. With `depth`, that is filled in too; with `viewport`, the rest is left alone."""

    view: wgpu.GPUTextureView
    depth: wgpu.GPUTextureView | None = None
    viewport: Rectangle | None = None
    #: Whether the host is known to use `depth`. Only then is that of splats worked out.
    depth_is_read: bool = False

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
        self._views: dict[_Key, wgpu.GPUTextureView] = {}
        self._used: dict[_Key, int] = {}
        self._freed: dict[tuple[int, int], int] = {}
        self._recurring: set[tuple[int, int]] = set()

    def get(self, name: str, size: tuple[int, int], texture_format: str, samples: int = 1) -> wgpu.GPUTextureView:
        """Return an attachment. Its contents are undefined."""
        key = size, name, texture_format, samples
        if key not in self._views:
            if size in self._freed:
                self._recurring.add(size)
            usage = ATTACHMENT | (TextureUsage.COPY_SRC if samples == 1 else 0)
            self._views[key] = self._gpu.texture(size, texture_format, usage, samples=samples, label=name).create_view()
        self._used.pop(key, None)
        self._used[key] = self._frame
        return self._views[key]

    def clear(self) -> None:
        """Free all."""
        self._views, self._used = {}, {}

    def next_frame(self) -> bool:
        """Free what has gone out of use, and return whether there was any."""
        self._frame += 1
        sizes = {key[0]: used for key, used in self._used.items()}
        latest = {key[:2]: used for key, used in self._used.items()}
        many = len(sizes) > _MOST_SIZES
        idle = {
            size: self._frame
            for size, used in sizes.items()
            if self._frame - used > (_IDLE_FRAMES if not many else _TURN_FRAMES if size in self._recurring else 1)
        }
        self._freed = {size: frame for size, frame in self._freed.items() if self._frame - frame < _TURN_FRAMES} | idle
        self._recurring -= idle.keys()
        stale = [
            key for key, used in self._used.items() if key[0] in idle or latest[key[:2]] - used >= _REPLACED_FRAMES
        ]
        for key in stale:
            del self._used[key], self._views[key]
        return bool(stale)
