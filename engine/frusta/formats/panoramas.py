"""Reading an environment's image from a Radiance or an OpenEXR file."""

import io
import os
from collections import OrderedDict
from hashlib import sha256
from pathlib import Path
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.decoders import import_decoder
from frusta.formats.radiance import MOST_PIXELS, decode_radiance

PANORAMA_SUFFIXES = (".hdr", ".exr")
_EXR_MAGIC = b"\x76\x2f\x31\x01"
_KEPT_BYTES = 64 << 20
# By the digest of the file, the last one used at the end.
_kept: OrderedDict[bytes, NDArray[np.float32]] = OrderedDict()
_lock = Lock()


def read_panorama(path: str | os.PathLike[str]) -> NDArray[np.float32]:
    """Read a picture as read-only (H, W, 3) linear floats with row 0 on top, or raise LoadError.

    The last few are kept, because decoding one takes longer than a frame.
    """
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise ValueError("not a regular file")
        data = Path(path).read_bytes()
        key = sha256(data).digest()
        with _lock:
            image = _kept.pop(key, None)
        if image is None:
            is_exr = data.startswith(_EXR_MAGIC) or (Path(path).suffix.lower() == ".exr" and data[:2] != b"#?")
            image = _decode_exr(data) if is_exr else decode_radiance(data)
            image.flags.writeable = False
    except (OSError, ValueError, LoadError) as error:
        raise LoadError(f"{os.fspath(path)}: {getattr(error, 'strerror', None) or error}") from error
    with _lock:
        if image.nbytes <= _KEPT_BYTES:
            _kept[key] = image
        while len(_kept) > 8 or sum(kept.nbytes for kept in _kept.values()) > _KEPT_BYTES:
            _kept.popitem(last=False)
    return image


def _decode_exr(data: bytes) -> NDArray[np.float32]:
    if not data.startswith(_EXR_MAGIC):
        raise ValueError("not an OpenEXR picture")
    exr = import_decoder("OpenEXR", "exr", "reading EXR")
    try:
        headers = [part.header for part in exr.File(io.BytesIO(data), header_only=True).parts]
        sizes = [np.subtract(*header["dataWindow"][::-1], dtype=np.int64) + 1 for header in headers]
        numbers = sum(int(w) * int(h) * len(header["channels"]) for (w, h), header in zip(sizes, headers, strict=True))
        if numbers > 4 * MOST_PIXELS:
            raise ValueError(f"the picture is beyond the limit of {MOST_PIXELS:,} pixels")
        if any(header.get("envmap") == exr.ENVMAP_CUBE for header in headers):
            raise ValueError("it is a cube map, not an equirectangular panorama")
        parts = exr.File(io.BytesIO(data), separate_channels=True).parts
    except RuntimeError as error:
        raise ValueError("the OpenEXR header is corrupt or cut short") from error
    if not parts:  # the library drops a part that it cannot read
        raise ValueError("the picture is corrupt or cut short")
    channels = parts[0].channels
    # A renderer puts its layer's name in front, as in "Combined.R".
    layers = sorted((name[:-1] for name in channels if name.rpartition(".")[2] == "R"), key=len)
    names = [layers[0] + color for color in "RGB"] if layers else ["Y"] * 3
    if "RY" in channels or not all(name in channels and channels[name].pixels.dtype.kind == "f" for name in names):
        raise ValueError(f"it needs the channels R, G and B, or Y, as floats; it has {', '.join(channels)[:200]}")
    planes = [channels[name].pixels for name in names]
    # Filtering leaves small negatives, and a sun overflows half floats.
    planes = [np.nan_to_num(plane).clip(0) for plane in planes]
    return np.stack(planes, axis=-1, dtype=np.float32)
