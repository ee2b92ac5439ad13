"""Setting a canvas up for a device."""

import sys
from typing import Any

import wgpu
from rendercanvas.contexts import WgpuContextToScreen

from frusta.errors import DeviceError


def configure(canvas: Any, device: wgpu.GPUDevice) -> Any:
    """Return the canvas's context, set up without sRGB encoding if it can be, as imgui's blending expects."""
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
