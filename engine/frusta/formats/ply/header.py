"""A PLY file's header: the encoding of the body, and the elements (tables) that it holds."""

import re
from typing import Any, NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.parsing.numbers import quoted
from frusta.formats.parsing.text import decode_text

_C_NAMES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_TYPES = {name: np.dtype(code) for name, code in {**_C_NAMES, "double": "f8", "half": "f2", "long": "i8"}.items()}
_TYPES |= {dtype.name: dtype for dtype in (*_TYPES.values(), np.dtype("u8"))}
_ENCODINGS = ("ascii", "binary_little_endian", "binary_big_endian")


class PlyProperty(NamedTuple):
    """One column of an element: a single value or a list in each row."""

    name: str
    dtype: np.dtype[Any]
    #: The type of a list's length; None for a single value.
    length_dtype: np.dtype[Any] | None


class PlyElement(NamedTuple):
    """The declaration of one table, such as the vertices or the faces."""

    name: str
    rows: int
    properties: list[PlyProperty]

    def cut_short(self) -> LoadError:
        return LoadError(f"it is cut short: it ends before the last of its {self.rows:,} {self.name!r} rows")


class PlyHeader(NamedTuple):
    encoding: str
    #: In the file's order, without the empty ones.
    elements: list[PlyElement]
    texture_files: list[str]
    size_bytes: int


def read_header(data: bytes) -> PlyHeader:
    """The header at the start of `data`."""
    if not (start := re.match(rb"(?i)(?:\xef\xbb\xbf)?\s*ply[ \t]*(\r*\n|\r)", data)):
        raise LoadError("it does not begin with 'ply'")
    # Binary data may itself begin with a line feed.
    line_end = rb"\r" if start[1] == b"\r" else rb"(?:\r*\n|\Z)"
    if not (end := re.search(rb"(?i)(?<=[\r\n])[ \t]*+end_header[ \t]*" + line_end, data)):
        raise LoadError("it is cut short: its header has no 'end_header'")
    encoding, elements, texture_files = "", list[PlyElement](), []
    for line in decode_text(data[start.end() : end.start()]).splitlines():
        match line.lower().split():
            case ["format", name, *_] if name in _ENCODINGS:
                encoding = name
            case ["element", name, count] if count.isascii() and count.isdigit():
                elements.append(PlyElement(name, int(count), []))
            case ["property", kind, name, *_] if elements and kind in _TYPES:
                elements[-1].properties.append(PlyProperty(name, _TYPES[kind], None))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= set(_TYPES):
                elements[-1].properties.append(PlyProperty(name, _TYPES[kind], _TYPES[length]))
            case ["comment", "texturefile", _, *_]:
                texture_files.append(line.split(None, 2)[2].strip().strip('"'))
            case ["comment" | "obj_info", *_]:
                pass
            # Some exporters sign the header without the word "comment".
            case _ if re.search(r"(?i)^\s*format|element|property", line):
                raise LoadError(f"its header line {quoted(line.strip())} is not understood")
    if not encoding:
        raise LoadError("its header names no format")
    return PlyHeader(encoding, [item for item in elements if item.rows and item.properties], texture_files, end.end())
