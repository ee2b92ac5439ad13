"""Radiance RGBE pictures (.hdr)."""

import re

import numpy as np
from numpy.typing import NDArray

MOST_PIXELS = 16384 * 8192
_RESOLUTION = re.compile(rb"([-+])([XY]) +(\d{1,9}) +([-+])([XY]) +(\d{1,9}) *\r?\n")
_RGB_FROM_XYZ = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]], np.float32)


def decode_radiance(data: bytes) -> NDArray[np.float32]:
    """Return a picture as (H, W, 3) linear floats with row 0 on top, or raise ValueError.

    Like most programs that read environments, it takes the values as stored and passes over an EXPOSURE line.
    """
    if not data.startswith(b"#?"):
        raise ValueError("not a Radiance picture")
    blank = re.search(rb"\n\r?\n", data)
    size = blank and _RESOLUTION.match(data, blank.end())
    if not blank or not size or size[2] == size[5]:
        raise ValueError("the Radiance header gives no picture size")
    kind = re.search(rb"^FORMAT=(\S*)", data[: blank.start()], re.MULTILINE)
    if kind and kind[1] not in (b"32-bit_rle_rgbe", b"32-bit_rle_xyze"):
        raise ValueError(f"unknown Radiance format {kind[1][:40].decode('latin-1')!r}")
    lines, length = int(size[3]), int(size[6])
    if not 0 < lines * length <= MOST_PIXELS:
        raise ValueError(f"a picture of {length}x{lines} is empty, or beyond the limit of {MOST_PIXELS:,} pixels")

    rgbe = _scanlines(data, size.end(), lines, length)
    if size[2] == b"X":
        rgbe = rgbe.transpose(1, 0, 2)
    signs = {size[2]: size[1], size[5]: size[4]}
    rgbe = rgbe[:: 1 if signs[b"Y"] == b"-" else -1, :: 1 if signs[b"X"] == b"+" else -1]
    scales = np.ldexp(np.float32(1), np.arange(256) - 136)
    scales[0] = 0
    image: NDArray[np.float32] = rgbe[..., :3].astype(np.float32, order="C")
    image *= scales[rgbe[..., 3:]]
    if kind and kind[1].endswith(b"xyze"):
        image = np.maximum(image @ _RGB_FROM_XYZ.T, 0)
    return image


def _scanlines(data: bytes, at: int, lines: int, length: int) -> NDArray[np.uint8]:
    """Return (lines, length, 4) bytes. They are gathered line by line, so a header alone allocates nothing."""
    marker = bytes((2, 2, length >> 8, length & 255)) if 8 <= length < 32768 else None
    rows = []
    for _ in range(lines):
        row, at = _planes(data, at + 4, length) if data[at : at + 4] == marker else _pixels(data, at, length)
        rows.append(row)
    return np.stack(rows)


def _planes(data: bytes, at: int, length: int) -> tuple[NDArray[np.uint8], int]:
    """Read a line whose four channels are run-length coded one after another."""
    out, total, end = bytearray(), 4 * length, len(data) - 1
    while len(out) < total and at < end:
        count = data[at]
        if count > 128:
            out += data[at + 1 : at + 2] * (count - 128)
            at += 2
        elif count:
            out += data[at + 1 : at + 1 + count]
            at += 1 + count
        else:
            raise ValueError("a scanline is corrupt")
    if len(out) != total:
        raise ValueError("the picture is cut short" if len(out) < total else "a scanline is corrupt")
    return np.frombuffer(out, np.uint8).reshape(4, length).T, at


def _pixels(data: bytes, at: int, length: int) -> tuple[NDArray[np.uint8], int]:
    """Read a line of whole pixels, in which (1, 1, 1, n) repeats the one before."""
    total = 4 * length
    out = bytearray(data[at : at + total])
    if len(out) == total and b"\1\1\1" not in out:
        return np.frombuffer(out, np.uint8).reshape(length, 4), at + total
    out, shift = bytearray(), 0
    while len(out) < total:
        pixel, at = data[at : at + 4], at + 4
        if len(pixel) < 4:
            raise ValueError("the picture is cut short")
        if pixel[:3] != b"\1\1\1":
            out += pixel
            shift = 0
        elif out and shift < 32 and len(out) + 4 * (pixel[3] << shift) <= total:
            out += out[-4:] * (pixel[3] << shift)
            shift += 8
        else:
            raise ValueError("a scanline is corrupt")
    return np.frombuffer(out, np.uint8).reshape(length, 4), at
