"""The Point Cloud Library's PCD files, through pypcd4."""

import io
import re
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.clouds import make_cloud, point_colors
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.formats.parsing.numbers import floats, line_blocks, plain_lines
from frusta.formats.parsing.text import marked_encoding
from frusta.formats.points.headings import CLASS_NAMES, INTENSITY_NAMES, first_named
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_LAST_LINE = re.compile(rb"(?i)(?<![^\r\n])[ \t]*DATA[ \t]+(\w+)[ \t]*(?:\r\n?|\n)")


def read_pcd(data: bytes, context: LoadContext) -> Model:
    """One node of points. Their VIEWPOINT is where the sensor stood, and does not move them."""
    library = import_decoder("pypcd4", "pcd", "reading PCD")
    data = plain_lines(data) if marked_encoding(data) else data
    if (last := _LAST_LINE.search(data, 0, 1 << 20)) is None:
        raise LoadError("it is cut short or is not PCD: its header has no DATA line")
    header = _header(library, plain_lines(data[: last.start()]).decode("latin-1"), last[1].decode().lower())
    count, size = header.points, sum(a * b for a, b in zip(header.size, header.count, strict=True))
    context.reserve(count * size + 256 * sum(header.count), f"its {count:,} points")
    if not count:
        return build_model([], context)
    dtype, body = header.build_dtype(), memoryview(data)[last.end() :]
    if not {"x", "y", "z"} <= set(dtype.names):
        raise LoadError(f"it has no fields x, y and z, only {' '.join(header.fields)[:200]}")
    cut_short = LoadError(f"it is cut short or damaged: it does not hold the {count:,} points that it declares")
    if header.data == "ascii":
        points = _text_points(data, last.end(), dtype, count, cut_short)
    elif header.data == "binary":
        if len(body) < count * size:
            raise cut_short
        points = np.frombuffer(body, dtype, count)
    else:
        packed, unpacked = (int.from_bytes(body[at : at + 4], "little") for at in (0, 4))
        if len(body) < 8 + packed or unpacked != count * size:
            raise cut_short
        points = library.PointCloud.from_fileobj(io.BytesIO(header.compose_header().encode() + body)).pc_data

    scalars = [first_named(dtype.names, names) for names in (INTENSITY_NAMES, CLASS_NAMES)]
    positions = np.stack([points[axis] for axis in "xyz"], axis=1)
    columns = [None if index is None else points[dtype.names[index]] for index in scalars]
    parts = make_cloud(MaterialCache(context), positions, _colors(points), *columns, scanned=True)
    return build_model([FileNode(parts=parts)], context)


def _header(library: Any, text: str, encoding: str) -> Any:
    """The library reads only version 0.7, so what older ones leave out is filled in."""
    lines = [line.partition("#")[0].upper().split() for line in text.split("\n")]
    given = {words[0]: words[1:] for words in lines if len(words) > 1}
    fields = [name.lower() for name in given.get("FIELDS") or given.get("COLUMNS", [])]
    width, height = (int(given.get(key, ["1"])[0]) for key in ("WIDTH", "HEIGHT"))
    sizes, types, counts = (
        given.get(key, [usual] * len(fields)) for key, usual in (("SIZE", "4"), ("TYPE", "F"), ("COUNT", "1"))
    )
    if not len(fields) == len(sizes) == len(types) == len(counts) > 0:
        raise LoadError("its header does not give a size, a type and a count for each field")
    fields = [f"padding{index}" if name == "_" else name for index, name in enumerate(fields)]
    count = int(given.get("POINTS", [width * height])[0])
    return library.MetaData(
        fields=fields, size=sizes, type=types, count=counts, points=count, width=count, data=encoding
    )


def _text_points(data: bytes, start: int, dtype: np.dtype[Any], count: int, cut_short: LoadError) -> Array:
    names = dtype.names or ()
    # Text may have more digits than the declared type holds.
    points = np.empty(count, [(name, "f8" if name in ("x", "y", "z") else dtype[name]) for name in names])
    filled = 0
    for block in line_blocks(data, start):
        if len(values := floats(plain_lines(block), "its points")) % len(names):
            raise cut_short
        table = values.reshape(-1, len(names))[: count - filled]
        rows = slice(filled, filled := filled + len(table))
        for name, column in zip(names, table.T, strict=True):
            if name in ("rgb", "rgba") and dtype[name] == np.float32:
                # The packed bytes are written as an integer, or by older programs as the float with those bits.
                whole = (column >= 1) & (column < 2**32) & (column == np.rint(column))
                column = np.where(whole, column.astype(np.uint32).view(np.float32), column.astype(np.float32))
            points[name][rows] = column
    if filled < count:
        raise cut_short
    return points


def _colors(points: Array) -> Array | None:
    """Without alpha, which most programs leave at zero or at whatever was there."""
    names = points.dtype.names or ()
    for name in ("rgb", "rgba"):
        if name in names and points[name].itemsize == 4:
            return points[name].copy().view(np.uint8).reshape(-1, 4)[:, 2::-1]
    for channels in (("r", "g", "b"), ("red", "green", "blue")):
        if set(channels) <= set(names):
            return point_colors(np.stack([points[name] for name in channels], axis=1))
    return None
