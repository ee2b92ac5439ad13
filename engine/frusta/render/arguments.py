"""Checking what the Renderer is given, before any of it reaches the device."""

from collections.abc import Callable
from typing import Any

import wgpu

from frusta.errors import LimitError
from frusta.gpu.context import Gpu, TextureUsage
from frusta.gpu.device import one_line
from frusta.gpu.internals import belongs_to
from frusta.render.options import TARGET_FORMATS
from frusta.scene.base.values import as_integers
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

_MOST_PIXELS = 1 << 30
_LONGEST_SIDE = 1 << 17


def check_size(size: Any) -> tuple[int, int]:
    """Return (width, height)."""
    values = as_integers(size, "size", -(2**62), 2**62)
    if values.shape != (2,) or values.min() < 1:
        raise ValueError(f"size must be (width, height), each at least 1, got {size!r}")
    width, height = map(int, values)
    if width * height > _MOST_PIXELS or max(width, height) > _LONGEST_SIDE:
        raise LimitError(
            f"an image of {width}x{height} is too large, even in tiles: "
            f"the limits are {_MOST_PIXELS:,} pixels and {_LONGEST_SIDE:,} a side"
        )
    return width, height


def check_scene(scene: Any) -> None:
    """Raise unless it is a scene."""
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, not {type(scene).__name__}")


def check_subject(scene: Any, camera: Any) -> Camera:
    """Return the camera: by default the scene's own, or else one that frames it."""
    check_scene(scene)
    if not isinstance(camera, Camera | None):
        raise TypeError(f"camera must be a Camera or None, not {type(camera).__name__}")
    return camera or scene.camera or Camera.framing(scene)


def check_progress(value: Callable[[float], None] | None, name: str) -> Callable[[float], None] | None:
    """Return a function that is told of progress, or None."""
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be a function of the fraction done or None, not {type(value).__name__}")
    return value


def check_target(gpu: Gpu, target: Any) -> wgpu.GPUTextureView:
    """Return a view of a host's texture that can be drawn into."""
    texture = target.texture if isinstance(target, wgpu.GPUTextureView) else target
    if not isinstance(texture, wgpu.GPUTexture):
        raise TypeError(f"target must be a wgpu texture or texture view, not {type(target).__name__}")
    if not belongs_to(texture, gpu.device):
        raise ValueError("the target belongs to another device; make the Renderer with device=the target's")
    if not texture.usage & TextureUsage.RENDER_ATTACHMENT:
        raise ValueError("the target needs the usage RENDER_ATTACHMENT")
    if texture.sample_count != 1 or texture.dimension != "2d":
        raise ValueError("the target must be a 2D texture with one sample; anti-aliasing is resolved into it")
    if texture.format not in TARGET_FORMATS:
        raise ValueError(f"cannot draw into the format {texture.format}; choose from {', '.join(TARGET_FORMATS)}")
    try:
        # Made even if a view was given: drawing into a destroyed texture would abort the process.
        view = texture.create_view(dimension="2d", mip_level_count=1, array_layer_count=1)
    except wgpu.GPUValidationError as error:
        gpu.check_alive()
        raise ValueError(f"the target cannot be drawn into: {one_line(error)}") from error
    return target if isinstance(target, wgpu.GPUTextureView) else view


def check_encoder(device: wgpu.GPUDevice, encoder: Any) -> None:
    """Raise unless it is None or a command encoder of the device."""
    if not isinstance(encoder, wgpu.GPUCommandEncoder | None):
        raise TypeError(f"encoder must be a wgpu command encoder or None, not {type(encoder).__name__}")
    if encoder is not None and not belongs_to(encoder, device):
        raise ValueError("the encoder belongs to another device than the renderer's")


def check_viewport(viewport: Any, size: tuple[int, int]) -> tuple[int, int, int, int] | None:
    """Return (x, y, width, height), or None for the whole target."""
    if viewport is None:
        return None
    values = as_integers(viewport, "viewport")
    if values.shape != (4,):
        raise ValueError(f"viewport must be (x, y, width, height), got {viewport!r}")
    x, y, width, height = map(int, values)
    if min(width, height) < 1 or x + width > size[0] or y + height > size[1]:
        raise ValueError(f"the viewport {(x, y, width, height)} is empty or leaves the {size[0]}x{size[1]} target")
    return None if (width, height) == size else (x, y, width, height)
