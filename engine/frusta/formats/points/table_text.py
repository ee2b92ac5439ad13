"""The text of a point table: its separator, its heading, and its rows as numbers."""

import csv
import io
import math
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import line_blocks, parse_floats, plain_lines, quoted, word_starts
from frusta.formats.parsing.text import decode_text
from frusta.formats.points.headings import position_columns
from frusta.scene.base.values import Array

HEAD_BYTES = 1 << 16
_TAB = "\x1f"  # stands in for a tab that parts cells, which `plain_lines` would turn into a blank
_SEPARATORS = (";", "|", _TAB, " ", ",")
_NUMBER = re.compile(r"[-+]?(?:(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?|(?i:nan|inf)|1[.,]#\w+)")
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:([ ,.'\xa0\u202f])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_COMMENT = re.compile(r"^\s*(?:#(?![A-Z/0]+[!?]|N/A)|//|%).*|\s(?:#\s|//).*")
_TOTAL = re.compile(rb'(?i)\n"?((?:grand )?total|sum|mean|average)"?[ ,;|\x1f].*')
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")


@dataclass
class TableLayout:
    """What the start of a table says of the rest."""

    separator: str
    #: The heading's name for each column; empty if there is no heading.
    names: list[str]
    #: The cells of the first rows.
    rows: list[list[str]]
    #: The lines before the first point.
    skipped_lines: int
    #: The count of points on the line before the first, as Leica and CloudCompare write it.
    count: int | None


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, in any of the spellings that are read."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def find_layout(data: bytes, context: LoadContext) -> TableLayout:
    """Find the first point, and the heading above it."""
    head = data if len(data) <= HEAD_BYTES else data[: max(data.rfind(end, 0, HEAD_BYTES) for end in b"\r\n") + 1]
    lines = decode_text(plain_lines(head.replace(b"\t", _TAB.encode()))).split("\n")
    names: list[str] = []
    for first, line in enumerate(lines):
        separator, cells = _split_any(_COMMENT.sub("", line), names)
        if separator and not _is_default_heading(cells, separator, lines[first + 1 :]):
            break
        names = _heading(line) or names
    else:
        raise LoadError("no line holds three coordinates; a heading such as 'x,y,z' names their columns")
    above = [line for line in lines[:first] if line.strip(f" ,;{_TAB}")]
    count = int(above.pop().strip(f" ,;{_TAB}")) if above and _is_count(above[-1]) else None
    if not names and above and not _COMMENT.match(above[-1]):
        words = _split(above[-1], separator)
        if len(words) == len(cells) and (
            not any(map(is_number, words)) or _is_default_heading(words, separator, [line])
        ):
            names = words
    for number, line in enumerate(lines[:first], 1):
        words = re.findall(rf"[^ ;,|{_TAB}]+", _COMMENT.sub("", line))
        if len(words) >= 3 and 2 * sum(map(is_number, words)) >= len(words) and _split(line, separator) != names:
            context.skip(f"line {number}, {quoted(line.replace(_TAB, ' '))}, is not a point and was left out")
            break
    rows = [_split(_COMMENT.sub("", line), separator) for line in lines[first : first + 200]]
    if len(names) == len(cells) - 1 and lines[first].startswith('"') and not _GROUPED.fullmatch(cells[0]):
        names = ["", *names]  # R gives its rows' names no heading
    return TableLayout(separator, names, [row for row in rows if len(row) >= 3 and any(row)], first, count)


def read_rows(
    data: bytes, layout: TableLayout, columns: list[int], strict: int, context: LoadContext
) -> tuple[Array, Array, int]:
    """The first three `columns` as float64, the others as float32, and the sum of the counts among the rows.

    A word in one of the first `strict` columns is an error, and in the others NaN.
    """
    room = data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") + 1
    context.reserve(room * (12 + 4 * len(columns)), f"its {room:,} lines")
    positions, others = np.empty((room, 3)), np.empty((room, len(columns) - 3), np.float32)
    filled, number, counted = 0, 0, layout.count or 0
    for block in line_blocks(data):
        text = plain_lines(block.replace(b"\t", _TAB.encode()) if layout.separator == _TAB else block)
        if (passed := layout.skipped_lines - number) > 0:
            *before, text = text.split(b"\n", passed)
            number += len(before)
        if total := _TOTAL.search(text, max(len(text) - 4096, 0)):
            context.skip(f"the row {quoted(total[1])} is a summary, not a point, and was left out")
            text = text[: total.start()] + _TOTAL.sub(b"\n", text[total.start() :])
        if (table := _regular_rows(text, layout, columns)) is None:
            table, count = _irregular_rows(text, number + 1, layout, columns, strict)
            counted += count
        rows = slice(filled, filled := filled + len(table))
        positions[rows], others[rows] = table[:, :3], table[:, 3:]
        number += text.count(b"\n")
    return positions[:filled], others[:filled], counted


def _regular_rows(text: bytes, layout: TableLayout, columns: list[int]) -> Array | None:
    """The fast way, for lines that all have the first one's cells, with plain numbers."""
    separator, width = layout.separator, len(layout.rows[0])
    if not text.strip() or b"#" in text or b"//" in text or b"%" in text:
        return None
    with suppress(ValueError):
        table: Array = np.loadtxt(
            io.BytesIO(text if separator == "," else text.replace(b",", b".")),
            delimiter=None if separator == " " else separator,
            comments=None,
            usecols=columns,
            quotechar='"',
            encoding="latin-1",
            ndmin=2,
        )
        cells = len(word_starts(text)) if separator == " " else text.count(separator.encode()) + len(table)
        return table if cells == len(table) * width else None
    return None


def _irregular_rows(text: bytes, first: int, layout: TableLayout, columns: list[int], strict: int) -> tuple[Array, int]:
    rows, counted, pending = [], 0, ""
    width, least = max(len(layout.rows[0]), len(layout.names)), max(columns) + 1
    for number, line in enumerate(text.decode("utf-8", "replace").split("\n"), first):
        line, pending = pending + line, ""
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(layout.separator)})"[^"]{{0,999}}$', line):
            pending = line + " "  # a cell of several lines
            continue
        cells = _split(_COMMENT.sub("", line) if "#" in line or "/" in line or "%" in line else line, layout.separator)
        if not any(cells):
            continue
        if not any(cells[1:]) and _is_count(line):  # of the next scan
            counted += int(cells[0])
            continue
        if len(cells) < least:
            raise LoadError(f"line {number} has too few numbers for a point like the first; it is cut short or damaged")
        if len(cells) > width and all(map(is_number, cells[width - 1 : width + 1])):
            raise LoadError(f"line {number} has more numbers than the first point, which has {width}")
        try:
            rows.append([float(cells[column].replace("_", "?")) for column in columns])
        except ValueError:
            values = [as_number(cells[column]) for column in columns]
            if None not in values[:strict]:
                rows.append([math.nan if value is None else value for value in values])
            elif not _heading(line):  # as where tables were joined
                raise LoadError(
                    f"{quoted(cells[columns[values.index(None)]])} on line {number} is not a number"
                ) from None
    if pending:
        raise LoadError(f"the quotation mark on line {number} is not closed; it is cut short or damaged")
    return np.array(rows).reshape(-1, len(columns)), counted


def as_number(cell: str) -> float | None:
    """A cell's value, NaN if it is empty, and None if it is a word. A lone comma is a decimal one."""
    if cell.lower() in _MISSING:
        return math.nan
    if (grouped := _GROUPED.fullmatch(cell)) and not re.fullmatch(r"[-+]?\d+[.,]\d+", cell):
        cell = cell.replace(grouped[1], "")
    with suppress(ValueError):
        return float(cell.replace(",", ".").replace("_", "?"))
    values, unreadable = parse_floats(cell.encode())
    return float(values[0]) if len(values) == 1 and not unreadable else None


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace(_TAB, " ")
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    try:
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _split_any(line: str, names: list[str]) -> tuple[str, list[str]]:
    """The separator by which a line is a point, and its cells; an empty one if it is none."""
    axes, found = position_columns(names) if names else None, []
    for separator in _SEPARATORS:
        cells = _split(line, separator) if separator in line.replace(_TAB, _TAB + " ") else []
        numeric = [is_number(cell) and not cell.endswith(",") for cell in cells]
        if separator == _TAB and not names and "" in cells:  # tabs that only line up
            continue
        # Without a heading, only a point's name may stand before it.
        places = [axes, [axis + 1 for axis in axes]] if axes else [[0, 1, 2], [1, 2, 3]]
        if any(max(place) < len(cells) and all(numeric[index] for index in place) for place in places):
            found.append((separator, cells))
    return next((item for item in found if len(item[1]) == len(names)), found[0] if found else ("", []))


def _heading(line: str) -> list[str]:
    """A line's cells, if they name the coordinates."""
    line = re.sub(r"^\s*(?:#+|//+|%+) *", "", line)
    for separator in (";", "|", _TAB, ",", " "):
        if separator == " ":  # a unit belongs to the name before it, and some names have two words
            line = re.sub(r"(?i) +(?=[(\[])|(?:(?<=point)|(?<=return)) (?=id|no|num|name)", "", line)
        if len(names := _split(line, separator)) >= 3 and position_columns(names):
            return names
    return []


def _is_count(line: str) -> bool:
    return bool(re.fullmatch(rf"[ {_TAB}]*[0-9]{{1,18}}[ ,;{_TAB}]*", line))


def _is_default_heading(cells: list[str], separator: str, following: list[str]) -> bool:
    """pandas numbers the columns that have no names, after an empty cell for its index."""
    numbers = cells[1:] if cells[0] == "" else cells
    if separator != "," or numbers != [str(index) for index in range(len(numbers))]:
        return False
    return cells[0] == "" or (bool(following) and following[0].count(".") >= 3)
