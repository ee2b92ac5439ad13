"""The canvas that the viewer draws on: a window, a notebook widget, or one that the caller brings."""

import sys
from typing import Any

import wgpu

from frusta.errors import DeviceError, FrustaError
from frusta.viewer.window import Window


def in_notebook() -> bool:
    """True under Jupyter and the like, where a window would open on the server and not before the user."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def open_canvas(size: tuple[int, int] | None) -> Any:
    if not in_notebook():
        return Window(size)
    try:
        from rendercanvas.anywidget import RenderCanvas
    except ImportError as error:
        raise FrustaError('the viewer needs anywidget in a notebook: pip install "frusta[notebook]"') from error
    return RenderCanvas(size=size or (960, 540))


def configure(canvas: Any, device: wgpu.GPUDevice) -> Any:
    """Return the canvas's context, set up without sRGB encoding if it can be, as imgui's blending expects."""
    try:
        context = canvas.get_wgpu_context()
        preferred = context.get_preferred_format(device.adapter)
        try:
            context.configure(device=device, format=preferred.removesuffix("-srgb"))
        except ValueError:
            context.configure(device=device, format=preferred)
    except (RuntimeError, ValueError, IndexError, wgpu.GPUError) as error:
        advice = "`frusta doctor` lists other adapters, and `frusta render` needs no window"
        raise DeviceError(f"{device.adapter.summary} cannot draw to this window ({error}); {advice}") from error
    return context
