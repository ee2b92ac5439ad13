"""The textures that frames are drawn into, kept between frames."""

from typing import Any

import wgpu

from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage

_MOST_SIZES = 4
_IDLE_FRAMES = 120


class Targets:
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


def color_attachment(view: wgpu.GPUTextureView, clear: Any = (0, 0, 0, 0)) -> Any:
    """Describe an attachment that is cleared, or loaded if `clear` is None."""
    load = "load" if clear is None else "clear"
    return {"view": view, "load_op": load, "store_op": "store", "clear_value": clear or (0, 0, 0, 0)}


def depth_attachment(view: wgpu.GPUTextureView, clear: bool) -> Any:
    """Describe a reversed-Z depth attachment."""
    return {
        "view": view,
        "depth_load_op": "clear" if clear else "load",
        "depth_store_op": "store",
        "depth_clear_value": 0,
    }
