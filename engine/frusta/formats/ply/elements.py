"""A PLY file's body, text or binary, as an array for each property."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import (
    as_integers,
    floats,
    plain_lines,
    without_comments,
    word_starts,
    words_per_line,
)
from frusta.formats.parsing.text import marked_encoding
from frusta.formats.ply.header import PlyElement, read_header
from frusta.scene.base.values import Array
from frusta.scene.storage.pools import rows_of_ranges

_ByteOrder = Literal["big", "little"]


@dataclass
class ElementValues:
    """One element's properties by name. A list is its rows' values end to end, and each row's length.

    The arrays may be views of the file: never write to one.
    """

    scalars: dict[str, Array] = field(default_factory=dict)
    lists: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def columns(self, *spellings: str) -> Array | None:
        """The first of `spellings`, such as "x y z", that the element has all of, as a new (rows, names) array."""
        for names in map(str.split, spellings):
            if all(name in self.scalars for name in names):
                columns = [self.scalars[name] for name in names]
                return np.stack(columns, axis=1, dtype=np.result_type(*columns).newbyteorder("="))
        return None


def read_elements(data: bytes, context: LoadContext) -> tuple[dict[str, ElementValues], list[str]]:
    """The elements that are not empty, by name, and the texture files that the header names."""
    if marked_encoding(data) not in (None, "utf-8-sig"):
        data = plain_lines(data)
    header = read_header(data)
    if header.encoding == "ascii":
        values = _text_elements(plain_lines(data[header.size_bytes :]), header.elements, context)
    else:
        order: _ByteOrder = "big" if "big" in header.encoding else "little"
        values = _binary_elements(data, header.size_bytes, order, header.elements, context)
    return dict(values), header.texture_files


def _text_elements(
    text: bytes, elements: list[PlyElement], context: LoadContext
) -> Iterator[tuple[str, ElementValues]]:
    text = without_comments(text)
    starts = word_starts(text)
    words = words_per_line(text, starts)
    words = words[words > 0]
    offsets, line = np.append(starts[np.cumsum(words) - words], len(text)), 0
    del starts  # as large as all the values
    for element in elements:
        if (end := line + element.rows) > len(words):
            raise element.cut_short()
        if element.name == "vertex":  # a list here is a face property whose 'element' line went missing
            scalars = [item for item in element.properties if item.length_dtype is None]
            element = element._replace(properties=scalars) if words[line] == len(scalars) else element
        yield element.name, _text_rows(text[offsets[line] : offsets[end]], words[line:end], element)
        line = end
    if line < len(words):
        context.skip(f"{len(words) - line:,} lines after its last declared row were left out")


def _text_rows(text: bytes, words: Array, element: PlyElement) -> ElementValues:
    """Read lines of `words` numbers each, a property at a time. Values keep all their digits, whatever their type."""
    what = f"its {element.name!r} rows"
    damaged = LoadError(f"one of {what} has too few numbers; the file is cut short or damaged")
    numbers, ends = floats(text, what), np.cumsum(words)
    if len(numbers) != ends[-1]:
        raise LoadError(f"{what} have stray separators or control characters among their numbers")
    values, at = ElementValues(), ends - words
    for name, dtype, length_dtype in element.properties:
        if (at >= ends).any():
            raise damaged
        column, at = numbers[at], at + 1
        if length_dtype is None:
            # Colours are told from fractions by their type.
            is_byte = dtype == np.uint8 and np.array_equal(column, column.astype(np.uint8))
            values.scalars[name] = column.astype(np.uint8) if is_byte else column
            continue
        lengths = as_integers(column, what)
        if ((lengths < 0) | (lengths > ends - at)).any():
            raise damaged
        values.lists[name] = numbers[rows_of_ranges(at, lengths)], lengths
        at += lengths
    return values


def _binary_elements(
    data: bytes, offset: int, order: _ByteOrder, elements: list[PlyElement], context: LoadContext
) -> Iterator[tuple[str, ElementValues]]:
    for element in elements:
        shortest = sum((dtype if length is None else length).itemsize for _, dtype, length in element.properties)
        if offset + element.rows * shortest > len(data):
            raise element.cut_short()
        values, offset = _even_rows(data, offset, order, element) or _uneven_rows(data, offset, order, element)
        yield element.name, values
    if len(data[offset:].strip(b"\0\r\n \x1a")):
        context.skip(f"{len(data) - offset:,} bytes after its last declared row were left out")


def _even_rows(data: bytes, offset: int, order: _ByteOrder, element: PlyElement) -> tuple[ElementValues, int] | None:
    """The values and the offset after them, if each list is as long in every row as in the first."""
    lengths, starts = _walk_rows(data, offset, order, element, 1)
    row_bytes, first_lengths = int(starts[1]) - offset, iter(lengths[0].tolist())
    if (end := offset + element.rows * row_bytes) > len(data):
        return None

    def view(dtype: np.dtype[Any], at: int, count: int) -> Array:
        return np.ndarray((element.rows, count), dtype.newbyteorder(order), data, at, (row_bytes, dtype.itemsize))

    values, at = ElementValues(), offset
    for name, dtype, length_dtype in element.properties:
        if length_dtype is None:
            values.scalars[name] = view(dtype, at, 1)[:, 0]
            at += dtype.itemsize
            continue
        stated, length = view(length_dtype, at, 1), next(first_lengths)
        if (stated != stated[0]).any():
            return None
        at += length_dtype.itemsize
        values.lists[name] = view(dtype, at, length).astype(dtype).ravel(), np.broadcast_to(length, element.rows)
        at += length * dtype.itemsize
    return values, end


def _uneven_rows(data: bytes, offset: int, order: _ByteOrder, element: PlyElement) -> tuple[ElementValues, int]:
    """The values and the offset after them, for lists of any lengths."""
    all_lengths, starts = _walk_rows(data, offset, order, element, element.rows)
    values, at, list_lengths = ElementValues(), starts[:-1], iter(all_lengths.T)
    for name, dtype, length_dtype in element.properties:
        size = dtype.itemsize
        value_at_byte: Array = np.ndarray(len(data) - size + 1, dtype.newbyteorder(order), data, 0, (1,))
        if length_dtype is None:
            values.scalars[name], at = value_at_byte[at], at + size
            continue
        lengths, at = next(list_lengths), at + length_dtype.itemsize
        places = np.repeat(at, lengths) + size * rows_of_ranges(np.zeros_like(at), lengths)
        values.lists[name] = value_at_byte[places].astype(dtype, copy=False), lengths
        at += lengths * size
    return values, int(starts[-1])


def _walk_rows(data: bytes, offset: int, order: _ByteOrder, element: PlyElement, rows: int) -> tuple[Array, Array]:
    """The (rows, lists) lengths of the first `rows`, and their rows + 1 offsets.

    A row starts where the lists of the one before it end, so this cannot be vectorised.
    """
    steps, gap = [], 0
    for _, dtype, length_dtype in element.properties:
        if length_dtype is None:
            gap += dtype.itemsize
        else:
            steps.append((gap + length_dtype.itemsize, length_dtype.itemsize, dtype.itemsize))
            gap = 0
    at, size, found, from_bytes = offset, len(data), [], int.from_bytes
    for _ in range(rows):
        for advance, length_bytes, item_bytes in steps:
            at += advance
            length = (
                data[at - 1] if length_bytes == 1 and at <= size else from_bytes(data[at - length_bytes : at], order)
            )
            found.append(length)
            at += length * item_bytes
        at += gap
        if at > size:
            raise element.cut_short()
    lengths = np.array(found, np.int64).reshape(rows, len(steps))
    sizes = gap + sum(step[0] for step in steps) + lengths @ np.array([step[2] for step in steps], np.int64)
    return lengths, np.cumsum(np.append(offset, sizes))
