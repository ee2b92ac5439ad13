"""Decoding texture images to 8-bit RGBA."""

import io
import struct
from collections.abc import Callable
from contextlib import closing
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder

_KTX2 = b"\xabKTX 20\xbb\r\n\x1a\n"
# Only these readers see a model's bytes: some of Pillow's others start programs. TGA has no mark, so it is last.
_READERS = ("PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF", "DDS", "TGA")
_PLUGINS = ("Png", "Jpeg", "WebP", "Bmp", "Gif", "Tiff", "Dds", "Tga")
_BAND_PIXELS = 1 << 20

Pixels = NDArray[np.uint8]


class BadImageError(LoadError):
    """An image is damaged or of an unknown kind. A reader may go on without it."""


def decode_image(data: bytes, context: LoadContext, what: str = "the image") -> Pixels:
    """Decode an image to (H, W, 4) uint8, top row first.

    Raises
    ------
    BadImageError
        If it cannot be decoded.
    LoadError
        If it is beyond the limits, before anything is allocated.
    """
    return open_image(data, context, what)()


def open_image(data: bytes, context: LoadContext, what: str) -> Callable[[], Pixels]:
    """Check an image's header against the limits, and return the function that decodes it."""
    if data.startswith(b"version https://git-lfs"):
        raise BadImageError(f"{what} is a Git LFS pointer; fetch it with 'git lfs pull'")
    if data.startswith(_KTX2):
        return _open_ktx2(data, context, what)
    image = _read_header(data, what)
    _reserve(image.width, image.height, context, what)

    def decode() -> Pixels:
        try:
            with closing(image):
                return to_rgba(image)
        except MemoryError:
            raise
        except Exception as error:  # Pillow's decoders raise many kinds.
            raise BadImageError(f"{what} is damaged ({error})") from error

    return decode


def to_rgba(image: Any) -> Pixels:
    """The pixels of a Pillow image of any mode."""
    image.load()
    width, height = image.size
    if width * height <= _BAND_PIXELS:
        return _convert(image)
    # Converting makes three copies, so a large image goes a band at a time.
    pixels, rows = np.empty((height, width, 4), np.uint8), max(_BAND_PIXELS // width, 1)
    for top in range(0, height, rows):
        pixels[top : top + rows] = _convert(image.crop((0, top, width, min(top + rows, height))))
    return pixels


def _convert(image: Any) -> Pixels:
    if image.mode.startswith("I") or image.mode == "F":
        # Pillow's own conversion clips deep grey at 255 instead of scaling it.
        deep = np.asarray(image)
        scale = 255.0 if image.mode == "F" else 255.0 / 65535.0
        pixels = np.full((*deep.shape, 4), 255, np.uint8)
        pixels[..., :3] = np.nan_to_num(deep.astype(np.float32) * scale + 0.5).clip(0, 255).astype(np.uint8)[..., None]
        if isinstance(clear := image.info.get("transparency"), int):
            pixels[deep == clear, 3] = 0
        return pixels
    return np.asarray(image if image.mode == "RGBA" else image.convert("RGBA"))


def _read_header(data: bytes, what: str) -> Any:
    # Image.open would apply Pillow's process-wide pixel limit in place of the caller's.
    from PIL import Image

    for name, plugin in zip(_READERS, _PLUGINS, strict=True):
        import_module(f"PIL.{plugin}ImagePlugin")
        factory, accepts = Image.OPEN[name]
        if accepts is None or accepts(data[:16]) is True:
            try:
                return factory(io.BytesIO(data), "")
            except Image.DecompressionBombError as error:
                raise LoadError(f"{what} is too large ({error})") from error
            except Exception as error:
                if accepts is not None:
                    raise BadImageError(f"{what} is a damaged {name} file ({error})") from error
    raise BadImageError(f"{what} is {'not in a known image format' if data else 'empty'}")


def _reserve(width: int, height: int, context: LoadContext, what: str) -> None:
    if width < 1 or height < 1:
        raise BadImageError(f"{what} has no pixels")
    context.check("image_pixels", width * height, f"the pixel count of {what} ({width} x {height})")
    context.reserve(4 * width * height, what, "image_bytes")


def _open_ktx2(data: bytes, context: LoadContext, what: str) -> Callable[[], Pixels]:
    if len(data) < 104:
        raise BadImageError(f"{what} is cut short")
    width, height, depth, layers, faces, levels = struct.unpack_from("<6I", data, 20)
    _reserve(width, height, context, what)
    if depth > 1 or layers > 1 or faces != 1:
        raise BadImageError(f"{what} is a volume, an array or a cube map, not a flat image")
    if levels > 32 or len(data) < 80 + 24 * levels:
        raise BadImageError(f"{what} has a damaged list of mip levels")
    for level in range(max(levels, 1)):
        offset, size, unpacked = struct.unpack_from("<3Q", data, 80 + 24 * level)
        if offset + size > len(data) or unpacked > 16 * (width + 3) * (height + 3):
            raise BadImageError(f"{what} is cut short or damaged in mip level {level}")
    basisu = import_decoder("opengl_basisu", "ktx2", what)

    def decode() -> Pixels:
        try:
            return np.asarray(basisu.open(data).transcode(basisu.Target.RGBA8).data)
        except (ValueError, IndexError) as error:
            raise BadImageError(f"{what} cannot be transcoded ({error})") from error

    return decode
