"""Images, and how a material samples them."""

import os
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.scene.base.pygame_values import is_pygame, surface_pixels
from frusta.scene.base.undo import Undoable
from frusta.scene.base.values import (
    Array,
    as_choice,
    as_flag,
    as_floats,
    as_integer,
    as_number,
    as_text,
    check_finite,
    numeric,
)
from frusta.scene.base.watched import Watched

WRAPS = ("repeat", "clamp", "mirror")
FILTERS = ("linear", "nearest")
_SETTINGS = ("wrap", "filter", "min_filter", "mipmaps", "mip_filter", "uv_set", "offset", "rotation", "scale", "name")
_TEXTURE_BINDING = 4  # GPUTextureUsage.TEXTURE_BINDING


class Image(Watched):
    """What textures share: read-only (H, W, 4) uint8 `pixels`, or an `external` texture on the GPU."""

    def __init__(self, pixels: Array | None, external: Any = None) -> None:
        self.pixels = pixels
        self.external = external

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        if self.pixels is None:
            return int(self.external.size[0]), int(self.external.size[1])
        return self.pixels.shape[1], self.pixels.shape[0]

    def __getstate__(self) -> dict[str, Any]:
        if self.external is not None:
            raise TypeError("a texture made by Texture.from_gpu lives on one device and cannot be pickled")
        return super().__getstate__()


class Texture(Undoable):
    """An image and the way it is sampled. The material's slot decides whether it is read as sRGB.

    The settings are fixed; `variant` gives the same image under others.

    Parameters
    ----------
    source : array, path, PIL image or pygame.Surface
        An array is (H, W) or (H, W, 1 to 4) with row 0 on top: integers to 255, uint16, or floats from 0 to 1.
    wrap : {"repeat", "clamp", "mirror"}, or a pair for u and v
    filter, min_filter, mip_filter : {"linear", "nearest"}
        When magnified, when minified (by default as `filter`), and between mip levels.
    mipmaps : bool
    uv_set : {0, 1}
    offset, rotation, scale
        Applied to the UVs as in KHR_texture_transform, with `rotation` in degrees.
    """

    def __init__(
        self,
        source: Any,
        *,
        wrap: str | tuple[str, str] = "repeat",
        filter: str = "linear",
        min_filter: str | None = None,
        mipmaps: bool = True,
        mip_filter: str = "linear",
        uv_set: int = 0,
        offset: tuple[float, float] = (0.0, 0.0),
        rotation: float = 0.0,
        scale: tuple[float, float] = (1.0, 1.0),
        name: str = "",
    ) -> None:
        pair = wrap if isinstance(wrap, (tuple, list)) else (wrap, wrap)
        if len(pair) != 2:
            raise ValueError(f"wrap must be one word or two, got {wrap!r}")
        self.wrap = (as_choice(pair[0], "wrap", WRAPS), as_choice(pair[1], "wrap", WRAPS))
        self.filter = as_choice(filter, "filter", FILTERS)
        self.min_filter = as_choice(filter if min_filter is None else min_filter, "min_filter", FILTERS)
        self.mipmaps = as_flag(mipmaps, "mipmaps")
        self.mip_filter = as_choice(mip_filter, "mip_filter", FILTERS)
        self.uv_set = as_integer(uv_set, "uv_set", 0, 1)
        self.offset = as_floats(offset, "offset", (2,))
        self.rotation = as_number(rotation, "rotation")
        self.scale = as_floats(scale, "scale", (2,))
        self.name = as_text(name, "name")
        self.image = source if isinstance(source, Image) else Image(_pixels(source))

    def __setattr__(self, name: str, value: Any) -> None:
        if "image" in self.__dict__:
            if name != "name":
                raise AttributeError(f"a texture's {name} is fixed; use texture.variant(...) or texture.update(...)")
            self._before_edit()
        self.__dict__[name] = value

    @classmethod
    def from_gpu(cls, texture: Any, **settings: Any) -> "Texture":
        """Sample a `wgpu.GPUTexture` of the renderer's device in place, such as the target of another `draw`."""
        if not all(hasattr(texture, name) for name in ("create_view", "usage", "size", "sample_count")):
            raise TypeError(f"expected a wgpu.GPUTexture, not {type(texture).__name__}")
        if not texture.usage & _TEXTURE_BINDING:
            raise ValueError("the texture needs the usage TEXTURE_BINDING")
        if texture.dimension != "2d" or texture.size[2] != 1 or texture.sample_count != 1:
            raise ValueError("the texture must be 2D, with one layer and one sample")
        if texture.format.endswith(("int", "32float")) or texture.format.startswith(("depth", "stencil")):
            raise ValueError(f"a texture of format {texture.format} cannot be filtered")
        return cls(Image(None, texture), **settings)

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        return self.image.size

    def variant(self, **settings: Any) -> "Texture":
        """A texture with some settings changed that shares this one's image."""
        if "filter" in settings and self.min_filter == self.filter:
            settings.setdefault("min_filter", None)
        return Texture(self.image, **{**{name: getattr(self, name) for name in _SETTINGS}, **settings})

    def update(self, source: Any) -> None:
        """Replace the pixels with others of the same size, here and in every variant."""
        if self.image.pixels is None:
            raise ValueError("this texture is on the GPU; write to the wgpu texture itself")
        pixels = _pixels(source)
        if pixels.shape != self.image.pixels.shape:
            raise ValueError(f"the new image has shape {pixels.shape[:2]}, the texture {self.image.pixels.shape[:2]}")
        self.image._before_edit()
        self.image.pixels = pixels
        self.image._notify()

    def __repr__(self) -> str:
        return f"<Texture {self.name!r}: {self.size[0]}x{self.size[1]}>"


def _pixels(source: Any) -> Array:
    if isinstance(source, (str, os.PathLike)):
        source = read_image(source)
    elif hasattr(source, "getbands"):
        source = _from_pillow(source)
    elif is_pygame(source, "Surface"):
        source = surface_pixels(source)
    array = numeric(source, "a texture's image")
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or not 1 <= array.shape[2] <= 4 or not array.size:
        raise ValueError(f"a texture's image must be (H, W) or (H, W, 1 to 4) and not empty, got {array.shape}")
    array = _bytes(array)
    if array.shape[2] == 4:
        pixels = np.array(array, order="C")
    else:
        pixels = np.empty((*array.shape[:2], 4), np.uint8)
        for channel in range(3):
            pixels[..., channel] = array[..., channel if array.shape[2] == 3 else 0]
        pixels[..., 3] = array[..., 1] if array.shape[2] == 2 else 255
    pixels.flags.writeable = False
    return pixels


def _bytes(array: Array) -> Array:
    if array.dtype == np.uint8:
        return array
    if array.dtype.kind == "u" and array.itemsize == 2:
        return (array >> 8).astype(np.uint8)
    check_finite(array, "a texture's image")
    top = 1 if array.dtype.kind in "fb" else 255
    if array.min() < -1e-3 or array.max() > top + 1e-3:
        raise ValueError(f"an image of {array.dtype} must lie from 0 to {top}, got {array.min()} to {array.max()}")
    return (array * np.float32(255 / top) + np.float32(0.5)).astype(np.uint8)


def _from_pillow(image: Any) -> Array:
    if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip
        return np.asarray(image).clip(0, 0xFFFF).astype(np.uint16)
    return np.asarray(image if image.mode in ("RGBA", "F") else image.convert("RGBA"))


def read_image(path: "str | os.PathLike[str]", upright: bool = False) -> Array:
    """Return a file's pixels; with `upright`, turned as its EXIF orientation says."""
    import PIL.Image
    import PIL.ImageOps

    try:
        with PIL.Image.open(path) as image:
            return _from_pillow(PIL.ImageOps.exif_transpose(image) if upright else image)
    except (OSError, ValueError, SyntaxError, PIL.Image.DecompressionBombError) as error:
        raise LoadError(f"{os.fspath(path)}: {getattr(error, 'strerror', None) or error}") from error
