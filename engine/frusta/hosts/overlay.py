"""The timings overlay, which can be drawn onto any wgpu texture."""

import os
import time
import weakref
from pathlib import Path

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.device import device_faults
from frusta.render.arguments import check_encoder, check_target
from frusta.render.renderer import Renderer
from frusta.scene.base.values import as_number
from frusta.viewer.panels import theme
from frusta.viewer.panels.timings import timings_panel
from frusta.viewer.platform.imgui_context import ImguiContext
from frusta.viewer.state.frame_history import FrameHistory, adapter_name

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

    def __init__(self, renderer: Renderer, *, scale: float = 1.0) -> None:
        if not isinstance(renderer, Renderer):
            raise TypeError(f"renderer must be a Renderer, not {type(renderer).__name__}")
        self.scale = scale
        self._renderer = renderer
        self._gpu = Gpu(renderer.device)
        self._adapter = adapter_name(renderer.adapter_info)
        self._history = FrameHistory()
        self._gui = ImguiContext(renderer.device, theme.apply)
        self._release = weakref.finalize(self, self._gui.close)
        self._last_draw: float | None = None

    @property
    def scale(self) -> float:
        return self._scale

    @scale.setter
    def scale(self, scale: float) -> None:
        self._scale = as_number(scale, "scale", 0.25, 8)

    def draw(
        self, target: wgpu.GPUTexture | wgpu.GPUTextureView, encoder: wgpu.GPUCommandEncoder | None = None
    ) -> None:
        """Draw the panel in the top left of ``target``. Call it once a frame, after the scene is drawn.

        With an ``encoder`` the work is added to it for the caller to submit; without, it is submitted at once.
        """
        if self._gui.closed:
            raise ValueError("this overlay is closed")
        check_encoder(self._renderer.device, encoder)
        with device_faults():
            self._draw(check_target(self._gpu, target), encoder)

    def _draw(self, view: wgpu.GPUTextureView, encoder: wgpu.GPUCommandEncoder | None) -> None:
        size = view.size[0] / self._scale, view.size[1] / self._scale

        def widgets() -> None:
            timings_panel(self._history, self._adapter, (_MARGIN, _MARGIN), size[1] - 2 * _MARGIN)

        now = time.perf_counter()
        self._history.record(self._renderer.stats)
        if self._last_draw is None:
            self._gui.build(widgets, size, self._scale, 0.0)  # imgui hides a window while it first measures it.
        else:
            self._history.record_interval(now - self._last_draw)
        draw_data = self._gui.build(widgets, size, self._scale, now - (self._last_draw or now))
        self._last_draw = now
        device = self._renderer.device
        commands = encoder or device.create_command_encoder()
        self._gui.renderer.paint(draw_data, view, commands)
        if encoder is None:
            device.queue.submit([commands.finish()])

    def save_trace(self, path: str | os.PathLike[str]) -> Path:
        """Write the last 3,600 frames' timings as a Chrome trace, for Perfetto or chrome://tracing."""
        return self._history.save_trace(path, self._adapter)

    def close(self) -> None:
        """Free the imgui context. The renderer stays open."""
        self._release()
