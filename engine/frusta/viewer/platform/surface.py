"""Configuring a canvas's surface for a wgpu device."""

import sys

import wgpu
from rendercanvas.base import BaseRenderCanvas
from rendercanvas.contexts import WgpuContext, WgpuContextToScreen

from frusta.errors import DeviceError


def configure(canvas: BaseRenderCanvas, device: wgpu.GPUDevice) -> WgpuContext:
    """Configure and return the canvas's context. A format without sRGB encoding is preferred, as imgui expects one."""
    # On Linux wgpu's OpenGL back end is opened without a display, and configuring a surface for it aborts the process.
    windowless = sys.platform == "linux" and device.adapter.info["backend_type"] == "OpenGL"
    try:
        if windowless and hasattr(canvas, "present_as_bitmap"):
            canvas.present_as_bitmap()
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
