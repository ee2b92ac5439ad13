"""Vectorised parsing of the numbers in text files."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.parsing.text import marked_encoding
from frusta.scene.base.values import Array

_BLANKS = bytes.maketrans(b"\r\t\v\f", b"\n   ")
_BLOCK_BYTES = 1 << 20
_LINE_END = re.compile(rb"\r?\n")
_MSVC_NAN = re.compile(rb"[-+]?(1[.,]#(QNAN|SNAN|IND|INF|[IJQS])\w*|nan\(\w*\))", re.IGNORECASE)


def plain_lines(data: bytes) -> bytes:
    """Text with ASCII as single bytes, spaces for tabs, and each line ending in one line feed."""
    if encoding := marked_encoding(data):
        data = data.decode(encoding, "replace").lstrip("\ufeff").encode()
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise LoadError(f"it should be text, but line {data.count(10, 0, data.index(0)) + 1} holds binary data")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
    data = data.translate(_BLANKS)
    if not data.isascii():
        # Files that were joined have marks inside; text copied from web pages has hard spaces and true minus signs.
        data = data.replace(b"\n\xef\xbb\xbf", b"\n")
        data = re.sub(rb"(?<=[\w.])\xc2?\xa0(?=[-\d\s]|$)|(?<=[\d ])\xc2\xa0", b" ", data)
        data = re.sub(rb"\xe2\x88\x92(?=[\d.])", b"-", data)
    return data


def line_blocks(data: bytes, start: int = 0) -> Iterator[bytes]:
    """Text in blocks of whole lines, since parsing it takes several times its size."""
    while start < len(data):
        end = found.end() if (found := _LINE_END.search(data, start + _BLOCK_BYTES)) else len(data)
        yield data[start:end]
        start = end


def without_comments(text: bytes) -> bytes:
    """Remove # comments. Line breaks stay, as does the # of the Windows C library's "1.#QNAN"."""
    return re.sub(rb"#(?<!1\.#).*", b"", text) if b"#" in text else text


def quoted(text: bytes | str) -> str:
    """The start of `text` in quotes, for an error message."""
    return repr(text[:60].decode("utf-8", "replace") if isinstance(text, bytes) else text[:60])


def parse_floats(text: bytes) -> tuple[Array, dict[int, bytes]]:
    """The numbers between blanks, and by index the words that are none. Those read as NaN."""
    if (values := _parse_all(text, np.float64)) is not None:
        return values, {}
    # Exporters that follow the user's locale write decimal commas; Fortran writes D for the exponent.
    text = re.sub(rb",(?=\s|$)", b" ", text).replace(b",", b".")
    text = re.sub(rb"[dD](?<=[\d.][dD])(?=[-+]?\d)", b"e", text)
    if (values := _parse_all(text, np.float64)) is not None:
        return values, {}
    words, unreadable = text.split(), {}
    values = np.full(len(words), math.nan)
    for index, word in enumerate(words):
        try:
            values[index] = float(word.replace(b"_", b"?"))
        except ValueError:
            if not _MSVC_NAN.fullmatch(word):
                unreadable[index] = word
    return values, unreadable


def floats(text: bytes | str | None, what: str) -> Array:
    """The numbers between blanks."""
    values, unreadable = parse_floats(text.encode() if isinstance(text, str) else text or b"")
    for word in unreadable.values():
        raise LoadError(f"{quoted(word)} in {what} is not a number")
    return values


def integers(text: bytes | str | None, what: str) -> Array:
    """The whole numbers between blanks."""
    text = text.encode() if isinstance(text, str) else text or b""
    values = _parse_all(text, np.int64)
    return as_integers(floats(text, what), what) if values is None else values


def as_integers(values: Array, what: str) -> Array:
    """`values` as int64, refusing fractions."""
    if values.dtype.kind == "f" and (wrong := (values != np.rint(values)) | (np.abs(values) > 2**62)).any():
        raise LoadError(f"{values[wrong][0]:g} in {what} is not an index or a count")
    return values.astype(np.int64, copy=False)


def _parse_all(text: bytes, dtype: Any) -> Array | None:
    if not text or text.isspace():
        return np.zeros(0, dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # how NumPy before 2.3 reports a bad word
        try:
            values: Array = np.fromstring(text, dtype, sep=" ")
        except (ValueError, DeprecationWarning):
            return None
    return values


def word_starts(text: bytes) -> Array:
    """The offset of each word."""
    filled = np.frombuffer(b" " + text, np.uint8) > 32
    return np.flatnonzero(filled[1:] & ~filled[:-1])


def words_per_line(text: bytes, starts: Array) -> Array:
    """How many of the words at `starts` each line has."""
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == 10)
    if text and not text.endswith(b"\n"):
        ends = np.append(ends, len(text))
    return np.diff(np.searchsorted(starts, ends), prepend=0)


@dataclass
class NumberRows:
    """Lines of numbers, of any lengths."""

    values: Array
    starts: Array
    lengths: Array
    #: Each row's line in the file, from 1.
    lines: Array
    #: By row, a word that is not a number.
    unreadable: dict[int, bytes]

    @classmethod
    def parse(cls, text: bytes, lines: Array | None = None) -> "NumberRows":
        """One row for each of the numbered `lines`, or else for each line that is not blank."""
        values, unreadable = parse_floats(text)
        lengths = words_per_line(text, word_starts(text))
        if lengths.sum() != len(values):
            raise LoadError("it has stray separators or control characters among its numbers")
        if lines is None:
            lines, lengths = np.flatnonzero(lengths) + 1, lengths[lengths > 0]
        starts = np.cumsum(lengths) - lengths
        rows = np.searchsorted(starts, list(unreadable), "right") - 1
        return cls(values, starts, lengths, lines, dict(zip(rows.tolist(), unreadable.values(), strict=True)))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Array) -> "NumberRows":
        return NumberRows(self.values, self.starts[rows], self.lengths[rows], self.lines[rows], {})

    def columns(self, first: int | Array, count: int, missing: float = math.nan) -> Array:
        """A (rows, count) table from column `first` on."""
        table = np.full((len(self), count), missing, np.float64)
        for column in range(count if len(self.values) else 0):
            values = self.values[np.minimum(self.starts + first + column, len(self.values) - 1)]
            np.copyto(table[:, column], values, where=first + column < self.lengths)
        return table

    def require(self, length: int | Array, what: str) -> None:
        """Refuse a row that is shorter than `length`."""
        for row in np.flatnonzero(self.lengths < length)[:1]:
            raise LoadError(f"line {self.lines[row]} has too few numbers for {what}; the file is cut short or damaged")

    def require_readable(self, used: Array | None = None) -> None:
        """Refuse a word that is not a number, in any row or in the `used` ones."""
        rows = np.array(list(self.unreadable), np.int64)
        for row in (rows if used is None or not len(rows) else rows[np.isin(rows, used)])[:1]:
            raise LoadError(f"{quoted(self.unreadable[row])} on line {self.lines[row]} is not a number")
