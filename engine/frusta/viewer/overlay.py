"""The timings overlay, for any host that has a wgpu texture."""

import math
import os
import time
import weakref
from pathlib import Path
from typing import TYPE_CHECKING

import wgpu

from frusta.viewer.gui import Gui
from frusta.viewer.history import History
from frusta.viewer.panels.timings import adapter_name, timings_panel

if TYPE_CHECKING:
    from frusta.render.renderer import Renderer

_FORMATS = ("rgba8unorm", "rgba8unorm-srgb", "bgra8unorm", "bgra8unorm-srgb", "rgb10a2unorm", "rgba16float")
_MARGIN = 8.0


class Overlay:
    """A renderer's timings and culling counts, drawn over a picture.

    It has its own imgui context, needs no window, takes no input and never waits for the GPU.

    Parameters
    ----------
    renderer
        The renderer whose statistics are shown, and whose device draws them.
    scale
        Target pixels per logical pixel: 2 on a high-DPI screen. Also an attribute.
    """

    def __init__(self, renderer: "Renderer", *, scale: float = 1.0) -> None:
        self.scale = scale
        self._renderer = renderer
        self._adapter = adapter_name(renderer.adapter_info)
        self._history = History()
        self._gui = Gui(renderer.device)
        self._release = weakref.finalize(self, self._gui.close)
        self._last_draw: float | None = None

    @property
    def scale(self) -> float:
        return self._scale

    @scale.setter
    def scale(self, scale: float) -> None:
        if not (math.isfinite(scale) and 0.25 <= scale <= 8):
            raise ValueError(f"scale must be between 0.25 and 8, not {scale!r}")
        self._scale = float(scale)

    def draw(
        self, target: wgpu.GPUTexture | wgpu.GPUTextureView, encoder: wgpu.GPUCommandEncoder | None = None
    ) -> None:
        """Draw the panel in the top left of ``target``. Call it once a frame, after the scene is drawn.

        With an ``encoder`` the work is added to it for the caller to submit; without, it is submitted at once.
        """
        if self._gui.closed:
            raise ValueError("this overlay is closed")
        view = _checked_view(target)
        size = view.size[0] / self._scale, view.size[1] / self._scale

        def widgets() -> None:
            timings_panel(self._history, self._adapter, (_MARGIN, _MARGIN), size[1] - 2 * _MARGIN)

        now = time.perf_counter()
        self._history.record(self._renderer.stats)
        if self._last_draw is None:
            self._gui.build(widgets, size, self._scale, 0.0)  # imgui hides a window while it first measures it.
        else:
            self._history.record_interval(now - self._last_draw)
        drawing = self._gui.build(widgets, size, self._scale, now - (self._last_draw or now))
        self._last_draw = now
        device = self._renderer.device
        commands = encoder or device.create_command_encoder()
        self._gui.painter.paint(drawing, view, commands)
        if encoder is None:
            device.queue.submit([commands.finish()])

    def save_trace(self, path: str | os.PathLike[str]) -> Path:
        """Write the last 3,600 frames' timings as a Chrome trace, for Perfetto or chrome://tracing."""
        return self._history.save_trace(path, self._adapter)

    def close(self) -> None:
        """Free the imgui context. The renderer stays open."""
        self._release()


def _checked_view(target: wgpu.GPUTexture | wgpu.GPUTextureView) -> wgpu.GPUTextureView:
    if not isinstance(target, wgpu.GPUTexture | wgpu.GPUTextureView):
        raise TypeError(f"target must be a wgpu texture or texture view, not {type(target).__name__}")
    texture = target if isinstance(target, wgpu.GPUTexture) else target.texture
    if not texture.usage & wgpu.TextureUsage.RENDER_ATTACHMENT:
        raise ValueError("target needs the RENDER_ATTACHMENT usage")
    if texture.format not in _FORMATS:
        raise ValueError(f"cannot draw the overlay into {texture.format}; use one of {', '.join(_FORMATS)}")
    if isinstance(target, wgpu.GPUTextureView):
        return target
    return texture.create_view(dimension="2d", mip_level_count=1, array_layer_count=1)
