"""The canvas that the viewer draws on: a window, a notebook widget, or one that the caller brings."""

import sys
from importlib import import_module
from typing import Any

import wgpu
from rendercanvas.contexts import WgpuContextToScreen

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

        import_module("simplejpeg")  # The widget would find out only when it first fails to send a frame.
    except ImportError as error:
        raise FrustaError(
            'the viewer needs anywidget and simplejpeg in a notebook: pip install "frusta[notebook]"'
        ) from error
    return RenderCanvas(size=size or (960, 540))


def event_loop(canvas: Any) -> Any:
    """The loop that schedules a canvas's frames, or None."""
    group = getattr(canvas, "_subwidget", canvas)._rc_canvas_group
    return group and group.get_loop()


def configure(canvas: Any, device: wgpu.GPUDevice) -> Any:
    """Return the canvas's context, set up without sRGB encoding if it can be, as imgui's blending expects."""
    # On Linux wgpu's OpenGL back end is opened without a display, and configuring a surface for it aborts the process.
    windowless = sys.platform == "linux" and device.adapter.info["backend_type"] == "OpenGL"
    try:
        if windowless and isinstance(canvas, Window):
            canvas.present_by_copying()
        context = canvas.get_wgpu_context()
        if windowless and isinstance(context, WgpuContextToScreen):
            raise ValueError('it needs a canvas with present_method="bitmap"')
        preferred = context.get_preferred_format(device.adapter)
        try:
            context.configure(device=device, format=preferred.removesuffix("-srgb"))
        except ValueError:
            context.configure(device=device, format=preferred)
    except (RuntimeError, ValueError, IndexError, wgpu.GPUError) as error:
        advice = "`frusta doctor` lists other adapters, and `frusta render` needs no window"
        raise DeviceError(f"{device.adapter.summary} cannot draw to this window ({error}); {advice}") from error
    return context
