"""SPZ: quantised columns, in one gzip stream up to version 3, and in a Zstandard stream each in version 4."""

import gzip
import io
import struct
import zlib
from typing import NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.formats.splats.columns import SplatColumns, from_smallest_three, make_splats, reserve_splats, splat_model
from frusta.scene.assets.splats import Splats
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_HEADER = struct.Struct("<4sIIBBBB")
_ANTIALIASED, _HAS_EXTENSIONS = 1, 2
_COORDINATE_SYSTEM, _ORBIT_CAMERA = 0xADBE0003, 0xADBE0002
_MOST_EXTENSION_BYTES = 1 << 20


class _SpzHeader(NamedTuple):
    magic: bytes
    version: int
    splats: int
    degree: int
    fraction_bits: int
    flags: int
    streams: int

    @property
    def sizes(self) -> list[int]:
        """The bytes of the positions, opacities, colours, scales, rotations and higher harmonics."""
        widths = 6 if self.version == 1 else 9, 1, 3, 3, 3 + (self.version > 2), 3 * ((self.degree + 1) ** 2 - 1)
        return [self.splats * width for width in widths if width]


def read_spz(data: bytes, context: LoadContext) -> Model:
    splats, axes = decode_spz(data, context)
    return splat_model(splats, context, axes)


def decode_spz(data: bytes, context: LoadContext, color_space: str = "srgb", name: str = "") -> tuple[Splats, Array]:
    """The splats as they are stored, and the matrix that turns them to X right, Y up and Z back."""
    try:
        header, streams, extensions = (_zstd_streams if data.startswith(b"NGSP") else _gzip_streams)(data, context)
        if list(map(len, streams)) != header.sizes:
            raise LoadError("it is cut short")
        axes = _axes(extensions if header.flags & _HAS_EXTENSIONS else b"", context)
    except (EOFError, gzip.BadGzipFile, zlib.error, struct.error) as error:
        raise LoadError(f"it is cut short or damaged ({error})") from error
    columns = _columns(header, [np.frombuffer(stream, np.uint8).reshape(header.splats, -1) for stream in streams])
    return make_splats(columns, context, color_space, bool(header.flags & _ANTIALIASED), name), axes


def _header(data: bytes, context: LoadContext) -> _SpzHeader:
    header = _SpzHeader(*_HEADER.unpack_from(data))
    if header.magic != b"NGSP" or header.degree > 4:
        raise LoadError("its header is not that of an SPZ file")
    if not 1 <= header.version <= 4:
        raise LoadError(f"it is of SPZ version {header.version}, and frusta reads 1 to 4")
    reserve_splats(context, header.splats, (header.degree + 1) ** 2)
    return header


def _gzip_streams(data: bytes, context: LoadContext) -> tuple[_SpzHeader, list[bytes], bytes]:
    with gzip.open(io.BytesIO(data)) as file:
        header = _header(file.read(_HEADER.size), context)
        return header, [file.read(size) for size in header.sizes], file.read(_MOST_EXTENSION_BYTES)


def _zstd_streams(data: bytes, context: LoadContext) -> tuple[_SpzHeader, list[bytes], bytes]:
    header, streams = _header(data, context), []
    zstandard = import_decoder("zstandard", "spz", "reading SPZ version 4")
    (table,) = struct.unpack_from("<I", data, _HEADER.size)
    start = table + 16 * header.streams
    for index, size in enumerate(header.sizes[: header.streams]):
        end = start + struct.unpack_from("<Q", data, table + 16 * index)[0]
        if end > len(data):
            raise LoadError("it is cut short")
        try:
            streams.append(zstandard.ZstdDecompressor().stream_reader(data[start:end]).read(size))
        except zstandard.ZstdError as error:
            raise LoadError(f"it is damaged ({error})") from error
        start = end
    return header, streams, data[32:table]


def _columns(header: _SpzHeader, streams: list[Array]) -> SplatColumns:
    positions, opacities, colors, scales, rotations, *higher = streams
    if header.version == 1:
        positions = positions.view("<f2")
    else:  # 24-bit fixed point
        words = np.pad(positions.reshape(-1, 3, 3), ((0, 0), (0, 0), (1, 0))).view("<i4")[..., 0]
        positions = np.ldexp((words >> 8).astype(np.float32), -header.fraction_bits)
    if header.version > 2:
        words = rotations.view("<u4")
        fields = words >> np.array([20, 10, 0], np.uint32)
        three = (fields & 511) * np.where(fields & 512, -(0.5**0.5), 0.5**0.5) / 511
        rotations = from_smallest_three(three, words[:, 0] >> 30)
    else:
        rotations = from_smallest_three(rotations / np.float32(127.5) - 1, np.full(header.splats, 3))
    terms = [(colors / np.float32(255) - 0.5) / 0.15, *(each / np.float32(128) - 1 for each in higher)]
    harmonics = np.hstack(terms).reshape(header.splats, -1, 3)
    return SplatColumns(positions, np.exp(scales / np.float32(16) - 10), rotations, opacities[:, 0] / 255, harmonics)


def _axes(extensions: bytes, context: LoadContext) -> Array:
    """Each extension is a type, a length and so many bytes. One of them may name other axes."""
    matrix, start = np.eye(4), 0
    while start + 8 <= len(extensions):
        kind, size = struct.unpack_from("<II", extensions, start)
        if kind == _COORDINATE_SYSTEM and 1 <= (system := struct.unpack_from("<I", extensions, start + 8)[0]) <= 16:
            right, up, third, z_is_vertical = (1 if system - 1 >> bit & 1 else -1 for bit in range(4))
            turned = [[right, 0, 0], [0, 0, up], [0, third, 0]]
            matrix[:3, :3] = turned if z_is_vertical > 0 else np.diag([right, up, -third])
        elif kind != _ORBIT_CAMERA:
            context.skip(f"its extension {kind:#010x} was ignored")
        start += 8 + size
    return matrix
