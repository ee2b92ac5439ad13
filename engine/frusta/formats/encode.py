"""Outputs as the bytes of image and array files. A format that would lose an output's values is refused."""

import io
import math
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import FrustaError
from frusta.formats.outputs import OUTPUTS, public_outputs
from frusta.scene.base.values import as_integer, as_positive

_LARGEST_SIDE = {".webp": 16383, ".jpg": 65500, ".jpeg": 65500}


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional library, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise FrustaError(f'{purpose} needs the {module} package: pip install "frusta[{extra}]"') from error


def default_output(outputs: Sequence[str], suffix: str) -> str:
    """The output that a file with this suffix is most likely meant to hold."""
    fitting = [name for name in outputs if suffix.lower() in OUTPUTS[name].suffixes]
    return next((name for name in ("color", "hdr") if name in fitting), (fitting or outputs)[0])


def suffix_for(output: str, formats: Mapping[str, str]) -> str:
    """The suffix that `formats` chooses for an output, or else one that always holds it."""
    return "." + str(formats.get(output, "png" if output == "color" else "npy")).lower().lstrip(".")


def check_format(output: str, suffix: str, *, depth_scale: float = 1000.0, quality: int = 92) -> None:
    """Raise now what `encode_output` would raise for any frame."""
    if output not in public_outputs():
        raise ValueError(f"unknown output {output!r}; choose from {', '.join(public_outputs())}")
    if suffix.lower() not in OUTPUTS[output].suffixes:
        hint = "; the hdr output is the colour for .exr" if (output, suffix.lower()) == ("color", ".exr") else ""
        raise ValueError(f"{output} cannot be saved as {suffix!r}; use {', '.join(OUTPUTS[output].suffixes)}{hint}")
    as_positive(depth_scale, "depth_scale")
    as_integer(quality, "quality", 1, 100)
    if suffix.lower() == ".exr":
        import_extra("OpenEXR", "exr", "writing EXR")


def encode_output(
    output: str, array: NDArray[Any], suffix: str, *, depth_scale: float = 1000.0, quality: int = 92
) -> bytes:
    """The content of a file that holds one output. Equal arrays give equal bytes."""
    check_format(output, suffix, depth_scale=depth_scale, quality=quality)
    suffix = suffix.lower()
    file = io.BytesIO()
    if suffix == ".npy":
        np.save(file, np.ascontiguousarray(array), allow_pickle=False)
    elif suffix == ".exr":
        _write_exr(file, output, array)
    elif output == "color":
        _write_picture(file, array, suffix, int(quality))
    else:
        _write_png16(file, output, array, float(depth_scale))
    return file.getvalue()


def flatten(color: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """RGBA over white, for formats without alpha."""
    if color[..., 3].min() == 255:
        return np.ascontiguousarray(color[..., :3])
    ink = (255 - color[..., :3]).astype(np.uint16) * color[..., 3:]
    return np.asarray(255 - (ink + 127) // 255, np.uint8)


def _write_picture(file: io.BytesIO, color: NDArray[np.uint8], suffix: str, quality: int) -> None:
    from PIL import Image

    if max(color.shape[:2]) > _LARGEST_SIDE.get(suffix, math.inf):
        raise ValueError(f"{suffix} holds at most {_LARGEST_SIDE[suffix]} pixels a side; use .png")
    if suffix == ".png":
        Image.fromarray(color).save(file, "PNG", compress_level=2)
    elif suffix == ".webp":
        Image.fromarray(color).save(file, "WEBP", quality=quality, lossless=quality == 100, exact=True)
    else:
        Image.fromarray(flatten(color)).save(file, "JPEG", quality=quality, subsampling=0)


def _write_png16(file: io.BytesIO, output: str, array: NDArray[Any], depth_scale: float) -> None:
    from PIL import Image, PngImagePlugin

    notes = PngImagePlugin.PngInfo()
    if output == "depth":
        steps = np.rint(array.astype(np.float64) * depth_scale)
        if steps.max() > 65535:
            raise ValueError(
                f"depth {array.max():g} overflows a 16-bit PNG at a depth scale of {depth_scale:g}, which reaches "
                f"{65535 / depth_scale:g}; lower the scale, set the camera's far plane, or use .npy or .exr"
            )
        if (lost := array[(steps < 1) & (array != 0)]).size:
            raise ValueError(
                f"depth {lost.min():g} would read as 'nothing' in a 16-bit PNG at a depth scale of {depth_scale:g}; "
                "raise the scale, set the camera's near plane, or use .npy or .exr"
            )
        notes.add_text("depth_scale", repr(depth_scale))
        array = steps
    elif array.max() > 65535:
        raise ValueError(f"{output} {array.max()} overflows a 16-bit PNG; use .npy or .exr")
    Image.fromarray(array.astype(np.uint16)).save(file, "PNG", compress_level=2, pnginfo=notes)


def _write_exr(file: io.BytesIO, output: str, array: NDArray[Any]) -> None:
    exr = import_extra("OpenEXR", "exr", "writing EXR")
    if output == "hdr":  # EXR's colour is premultiplied
        array = np.dstack([array[..., :3] * array[..., 3:], array[..., 3]])
    if array.ndim == 2:
        stored = np.uint32 if array.dtype.kind in "iu" else np.float32
        channels = {"Z" if output == "depth" else "id": np.ascontiguousarray(array.astype(stored))}
    else:
        channels = {"RGBA"[i]: np.ascontiguousarray(array[..., i], np.float32) for i in range(array.shape[2])}
    exr.File({"compression": exr.ZIP_COMPRESSION, "type": exr.scanlineimage}, channels).write(file)
