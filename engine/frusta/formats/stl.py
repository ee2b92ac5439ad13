"""STL, binary and text. Its format is told by the content, since binary files may begin with "solid" too."""

import io
import re
import struct

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.parts import Indexed, distinct_rows, linear_colors, make_sided_parts
from frusta.formats.building.sides import back_to_back
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import floats, plain_lines
from frusta.formats.parsing.text import decode_text, marked_encoding
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_HEADER_BYTES, _FACET_BYTES = 84, 50


def read_stl(data: bytes, context: LoadContext) -> Model:
    """One node for each solid."""
    cache = MaterialCache(context)
    declared = struct.unpack_from("<I", data, 80)[0] if len(data) >= _HEADER_BYTES else -1
    if len(data) != _HEADER_BYTES + declared * _FACET_BYTES:
        head = data[:1024].decode(marked_encoding(data) or "latin-1", "replace")
        if "\0" not in head.rstrip("\0") and re.search(r"(?i)solid|facet", head):
            return build_model(_text_solids(plain_lines(data), cache), context)
    return build_model([_binary_solid(data, declared, cache)], context)


def _binary_solid(data: bytes, declared: int, cache: MaterialCache) -> FileNode:
    from trimesh.exchange.stl import load_stl_binary

    if declared < 0:
        raise LoadError("it is cut short: an STL header alone has 84 bytes")
    present, rest = divmod(len(data) - _HEADER_BYTES, _FACET_BYTES)
    if declared > present:
        raise LoadError(f"it is cut short: its header declares {declared:,} triangles, but it holds {present:,}")
    count = present if declared == 0 and rest == 0 else declared  # streaming writers never fill the count in
    if count < present:
        cache.context.skip(f"{len(data) - 84 - count * 50:,} bytes after the last declared triangle were left out")
    if count == 0:
        return FileNode()
    if (count, rest) != (present, 0) or count != declared:
        data = data[:80] + struct.pack("<I", count) + data[_HEADER_BYTES : _HEADER_BYTES + count * _FACET_BYTES]
    solid = load_stl_binary(io.BytesIO(data))
    return _solid("", solid["vertices"], _colors(data[:80], solid["face_attributes"]["stl"]), cache)


def _colors(header: bytes, words: Array) -> Indexed | None:
    """Five bits a channel in each facet's spare word. Magics and VisCAM disagree on the order and on the flag."""
    magics = re.search(rb"(?s)COLOR=(....)", header)
    if magics is None and words.max() < 0x8000:
        return None
    used, rows = np.unique(words, return_inverse=True)
    own = (used < 0x8000) if magics else (used >= 0x8000)
    if magics and not used.any():  # a colour for the whole and zeros for "nothing", not black
        own[:] = False
    channels = (used[:, None] >> np.array((0, 5, 10) if magics else (10, 5, 0)) & 31) / 31
    default = np.frombuffer(magics[1], np.uint8)[:3] / 255 if magics else np.full(3, 0.8)
    return Indexed(linear_colors(np.where(own[:, None], channels, default)), np.repeat(rows, 3))


def _text_solids(text: bytes, cache: MaterialCache) -> list[FileNode]:
    lower = b"\n" + text.lower() + b"\n"
    marks = [mark for mark in re.finditer(rb"\n *+(end *+)?solid(?= |\n)(.*)", lower) if b"endloop" not in mark[2]]
    if not marks or not marks[-1][1]:
        raise LoadError("it is cut short: it does not end with 'endsolid'")
    solids, start, name = [], 0, b""
    for mark in marks:
        if len(corners := _text_corners(lower[start : mark.start() + 1])):
            solids.append(_solid(decode_text(name).strip(), corners, None, cache))
        start, name = mark.end(), b"" if mark[1] else text[mark.start(2) - 1 : mark.end(2) - 1]
    return solids


def _text_corners(body: bytes) -> Array:
    from trimesh.exchange.stl import load_stl_ascii

    corners, facets = body.count(b"vertex"), body.count(b"facet") - body.count(b"endfacet") - body.count(b"end facet")
    if corners != 3 * facets:
        raise LoadError(f"a solid has {facets:,} facets but {corners:,} vertices, not three for each")
    if not corners:
        return np.zeros((0, 3))
    # trimesh finds keywords inside names, stops at a decimal comma, and prints a traceback for a normal of "-1.#IND".
    body = body.replace(b",", b".").replace(b"normal", b"").decode("ascii", "ignore").encode()
    mended = b"solid\n" + body + b"endsolid\n"
    try:
        values = np.asarray(load_stl_ascii(io.BytesIO(mended)).get("vertices", ()))
    except ValueError:
        values = floats(b" ".join(re.findall(rb"vertex(.*)", body)), "a vertex")
    if values.size != 3 * corners:
        raise LoadError("a vertex does not have three coordinates")
    return values.reshape(-1, 3)


def _solid(name: str, corners: Array, colors: Indexed | None, cache: MaterialCache) -> FileNode:
    # STL repeats each vertex for every triangle round it, which is six times the work to draw.
    bits = (corners + corners.dtype.type(0)).view(f"u{corners.itemsize}")
    first, rows = distinct_rows(list(bits.T))
    positions, one_sided = Indexed(corners[first], rows), None
    if colors is not None:
        looks = [colors.values[colors.rows[::3], None]]
        one_sided = back_to_back(positions.values, rows.reshape(-1, 3), np.arange(len(rows) // 3), looks)
    return FileNode(name, make_sided_parts(cache, one_sided, positions=positions, colors=colors, flat=True, name=name))
