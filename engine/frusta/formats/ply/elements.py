"""The tables of a PLY file, decoded by trimesh.

trimesh needs a tidy header, lists of one length, no byte too many or too few, and it rounds text to the declared
type. So each table is measured against the file first, and handed over as files whose rows are all alike.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.parts import distinct_rows, group_rows
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import (
    as_integers,
    floats,
    plain_lines,
    quoted,
    runs,
    without_comments,
    word_starts,
    words_per_line,
)
from frusta.formats.parsing.text import decode_text, marked_encoding
from frusta.scene.base.values import Array

_C_NAMES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_TYPES = {name: np.dtype(code) for name, code in {**_C_NAMES, "double": "f8", "half": "f2", "long": "i8"}.items()}
_TYPES |= {dtype.name: dtype for dtype in (*_TYPES.values(), np.dtype("u8"))}
_FORMATS = ("ascii", "binary_little_endian", "binary_big_endian")
_TEXT_BLOCK_ROWS = 1 << 16  # trimesh makes an array of each line


@dataclass
class ElementValues:
    """One element's properties by name. A list is its rows' values end to end, and each row's length."""

    scalars: dict[str, Array] = field(default_factory=dict)
    lists: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def columns(self, *spellings: str) -> Array | None:
        """The first of `spellings`, such as "x y z", that the table has all of."""
        for names in map(str.split, spellings):
            if all(name in self.scalars for name in names):
                return np.stack([self.scalars[name] for name in names], axis=1)
        return None


class _Property(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    #: The type of a list's length; None for a single value.
    length_dtype: np.dtype[Any] | None


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]

    def cut_short(self) -> LoadError:
        return LoadError(f"it is cut short: it ends before the last of its {self.rows:,} {self.name!r} rows")


def read_tables(data: bytes, context: LoadContext) -> tuple[dict[str, ElementValues], list[str]]:
    """The tables that are not empty, by name, and the texture files that the header names."""
    if marked_encoding(data) not in (None, "utf-8-sig"):
        data = plain_lines(data)
    if not (start := re.match(rb"(?i)(?:\xef\xbb\xbf)?\s*ply[ \t]*(\r*\n|\r)", data)):
        raise LoadError("it does not begin with 'ply'")
    # Binary data may itself begin with a line feed.
    line_end = rb"\r" if start[1] == b"\r" else rb"(?:\r*\n|\Z)"
    if not (end := re.search(rb"(?i)(?<=[\r\n])[ \t]*+end_header[ \t]*" + line_end, data)):
        raise LoadError("it is cut short: its header has no 'end_header'")
    format, elements, texture_files = _header(decode_text(data[start.end() : end.start()]))
    elements = [element for element in elements if element.rows and element.properties]
    if format == "ascii":
        return dict(_text_tables(plain_lines(data[end.end() :]), elements, context)), texture_files
    return dict(_binary_tables(data, end.end(), format, elements, context)), texture_files


def _header(text: str) -> tuple[str, list[_Element], list[str]]:
    format, elements, texture_files = "", list[_Element](), []
    for line in text.splitlines():
        match line.lower().split():
            case ["format", name, *_] if name in _FORMATS:
                format = name
            case ["element", name, count] if count.isascii() and count.isdigit():
                elements.append(_Element(name, int(count), []))
            case ["property", kind, name, *_] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], None))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= set(_TYPES):
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
            case ["comment", "texturefile", _, *_]:
                texture_files.append(line.split(None, 2)[2].strip().strip('"'))
            case ["comment" | "obj_info", *_]:
                pass
            # Some exporters sign the header without the word "comment".
            case _ if re.search(r"(?i)^\s*format|element|property", line):
                raise LoadError(f"its header line {quoted(line.strip())} is not understood")
    if not format:
        raise LoadError("its header names no format")
    return format, elements, texture_files


def _decode(body: bytes, rows: int, format: str, properties: list[_Property]) -> list[Array]:
    """trimesh's column for each property. Under neutral names it decodes them without interpreting them."""
    from trimesh.exchange.ply import load_ply

    header = ["ply", f"format {format} 1.0", f"element table {rows}"]
    for index, (_, dtype, length_dtype) in enumerate(properties):
        kind = "double" if format == "ascii" else dtype.name
        header.append(f"property {'' if length_dtype is None else f'list {length_dtype.name} '}{kind} p{index}")
    loaded = load_ply(io.BytesIO("\n".join([*header, "end_header\n"]).encode() + body), skip_materials=True)
    columns = loaded["metadata"]["_ply_raw"]["table"]["data"]
    return [columns[f"p{index}"] for index in range(len(properties))]


def _text_tables(text: bytes, elements: list[_Element], context: LoadContext) -> Iterator[tuple[str, ElementValues]]:
    text = without_comments(text)
    starts = word_starts(text)
    words = words_per_line(text, starts)
    words = words[words > 0]
    offsets, line = np.append(starts[np.cumsum(words) - words], len(text)), 0
    for element in elements:
        if line + element.rows > len(words):
            raise element.cut_short()
        if element.name == "vertex":  # a list here is a face property whose 'element' line went missing
            scalars = [item for item in element.properties if item.length_dtype is None]
            element = element._replace(properties=scalars) if words[line] == len(scalars) else element
        blocks = []
        for first in range(line, line + element.rows, _TEXT_BLOCK_ROWS):
            last = min(first + _TEXT_BLOCK_ROWS, line + element.rows)
            blocks.append(_text_block(text[offsets[first] : offsets[last]], words[first:last], element))
        line += element.rows
        table = ElementValues()
        for (name, dtype, length_dtype), pieces in zip(element.properties, zip(*blocks, strict=True), strict=True):
            values, lengths = map(np.concatenate, zip(*pieces, strict=True))
            if length_dtype is not None:
                table.lists[name] = values, lengths
            else:
                is_byte = dtype == np.uint8 and np.array_equal(values, values.astype(np.uint8))
                table.scalars[name] = values.astype(np.uint8) if is_byte else values
        yield element.name, table
    if line < len(words):
        context.skip(f"{len(words) - line:,} lines after its last declared row were left out")


def _text_block(body: bytes, words: Array, element: _Element) -> list[tuple[Array, Array]]:
    """For each property, its values and how many of them each row has."""
    what = f"its {element.name!r} rows"
    damaged = LoadError(f"one of {what} has too few numbers; the file is cut short or damaged")
    if words.min() < len(element.properties):
        raise damaged
    if body.translate(None, b"0123456789+-.eE \n") or re.search(rb"\n *\n", body):
        # trimesh takes a blank line for a row, and knows neither decimal commas nor Windows' spellings of NaN.
        rows = np.split(floats(body, what), np.cumsum(words)[:-1])
        body = "\n".join(" ".join(map(repr, row.tolist())) for row in rows).encode()
    try:
        columns = _decode(body, len(words), "ascii", element.properties)
    except (ValueError, OverflowError, IndexError, KeyError) as error:
        floats(body, what)
        raise damaged from error
    result, declared, numbers = [], np.zeros(len(words), np.int64), None
    for column, item in zip(columns, element.properties, strict=True):
        if column.dtype == object:
            values, lengths = np.concatenate(list(column)), np.array([len(row) for row in column])
        else:
            values, lengths = column.ravel(), np.full(len(words), column.size // len(words))
        if item.length_dtype is not None:
            # trimesh drops the lengths, and does not notice a list that stops early.
            numbers = floats(body, what) if numbers is None else numbers
            stated = as_integers(numbers[np.cumsum(words) - words + np.minimum(declared, words - 1)], what)
            if not np.array_equal(stated, lengths):
                raise damaged
        elif (lengths != 1).any():
            raise damaged
        declared += lengths + (item.length_dtype is not None)
        result.append((values, lengths))
    return result


def _binary_tables(
    data: bytes, offset: int, format: str, elements: list[_Element], context: LoadContext
) -> Iterator[tuple[str, ElementValues]]:
    for element in elements:
        order: Literal["big", "little"] = "big" if "big" in format else "little"
        lists = [item for item in element.properties if item.length_dtype is not None]
        if offset + element.rows * _row_bytes(element, np.zeros(len(lists), np.int64)) > len(data):
            raise element.cut_short()
        lengths = _list_lengths(data, offset, order, element)
        table = ElementValues()
        if (lengths == lengths[0]).all():
            end = offset + element.rows * int(_row_bytes(element, lengths[0]))
            columns = _decode(data[offset:end], element.rows, format, element.properties)
        else:
            sizes = _row_bytes(element, lengths)
            end = offset + int(sizes.sum())
            columns = _decode_uneven(np.frombuffer(data, np.uint8)[offset:end], sizes, lengths, format, element)
        offset = end
        for item, column in zip(element.properties, columns, strict=True):
            if item.length_dtype is None:
                table.scalars[item.name] = column.astype(item.dtype)
            else:
                values = column["f1"].ravel() if column.dtype.names else column
                table.lists[item.name] = values.astype(item.dtype), lengths[:, lists.index(item)]
        yield element.name, table
    if len(data[offset:].strip(b"\0\r\n \x1a")):
        context.skip(f"{len(data) - offset:,} bytes after its last declared row were left out")


def _row_bytes(element: _Element, lengths: Array) -> Any:
    fixed = sum((dtype if length is None else length).itemsize for _, dtype, length in element.properties)
    widths = [dtype.itemsize for _, dtype, length in element.properties if length is not None]
    sizes = fixed + lengths @ np.array(widths, np.int64)
    return sizes if sizes.ndim else int(sizes)


def _list_lengths(data: bytes, offset: int, order: Literal["big", "little"], element: _Element) -> Array:
    """(rows, lists) lengths. Each row starts where the last one's lists end, so uneven rows have to be walked."""
    steps, gap = [], 0
    for _, dtype, length_dtype in element.properties:
        if length_dtype is None:
            gap += dtype.itemsize
        else:
            steps.append((gap, length_dtype.itemsize, dtype.itemsize))
            gap = 0

    def walk(rows: int) -> tuple[Array, int]:
        at, lengths = offset, []
        for _ in range(rows):
            for before, length_bytes, item_bytes in steps:
                at += before + length_bytes
                lengths.append(int.from_bytes(data[at - length_bytes : at], order))
                at += lengths[-1] * item_bytes
            at += gap
            if at > len(data):
                raise element.cut_short()
        return np.array(lengths, np.int64).reshape(rows, len(steps)), at - offset

    first, size = walk(1)
    if offset + element.rows * size <= len(data):
        rows, at, alike = np.frombuffer(data, np.uint8, element.rows * size, offset).reshape(-1, size), 0, True
        for (before, length_bytes, item_bytes), length in zip(steps, first[0].tolist(), strict=True):
            at += before + length_bytes
            alike = alike and bool((rows[:, at - length_bytes : at] == rows[0, at - length_bytes : at]).all())
            at += length * item_bytes
        if alike:
            return np.broadcast_to(first, (element.rows, len(steps)))
    return walk(element.rows)[0]


def _decode_uneven(body: Array, sizes: Array, lengths: Array, format: str, element: _Element) -> list[Array]:
    """Decode the rows of each shape by themselves, and put the values back in the file's order."""
    counts = iter(lengths.T)
    widths = [np.ones_like(sizes) if item.length_dtype is None else next(counts) for item in element.properties]
    columns = [np.empty(width.sum(), item.dtype) for width, item in zip(widths, element.properties, strict=True)]
    starts, targets = np.cumsum(sizes) - sizes, [np.cumsum(width) - width for width in widths]
    for _, rows in group_rows(distinct_rows(list(lengths.T))[1]):
        alike = np.lib.stride_tricks.sliding_window_view(body, sizes[rows[0]])[starts[rows]]
        decoded = _decode(alike.tobytes(), len(rows), format, element.properties)
        for column, piece, target, width in zip(columns, decoded, targets, widths, strict=True):
            column[runs(target[rows], width[rows])] = piece["f1"].ravel() if piece.dtype.names else piece
    return columns
