"""Point clouds as columns of text. There is no standard: a column is told by its heading or its values."""

import re

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.parts import Indexed, linear_colors, make_part
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import NumberRows, plain_lines, quoted, without_comments
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_NUMBER = rb"[-+]?(?:\d[\d.]*+|\.\d++|(?i:nan|inf))(?:[eEdD][-+]?\d++)?"
_FIRST_POINT = re.compile(rb"(?m)^[ ;,|]*+%s(?:[ ;,|]++%s){2}.*" % (_NUMBER, _NUMBER))
_SEPARATORS = bytes.maketrans(b";|", b"  ")
_POSITION_NAMES = (("x", "y", "z"), ("easting", "northing", "elevation"), ("easting", "northing", "height"))
_COLOR_NAMES = (("r", "g", "b"), ("red", "green", "blue"), ("rf", "gf", "bf"))


def read_xyz(data: bytes, context: LoadContext) -> Model:
    """One node of points."""
    text = plain_lines(data)
    if b'"' in text:  # a spreadsheet quotes the numbers that have commas, for thousands or for decimals
        text = re.sub(rb'"[-+]?\d+(?:,\d{3})+\.\d+"', lambda number: number[0].replace(b",", b""), text)
        text = re.sub(rb'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"', rb"\1.\2", text).replace(b'"', b"")
    if (first := _FIRST_POINT.search(text)) is None:
        if re.match(rb" *\d+ *\n.*\n *[A-Z][a-z]? ", text):
            raise LoadError("it is a molecule in the chemists' XYZ format, not a point cloud")
        raise LoadError("no line begins with three coordinates")
    heading = text[: first.start()]
    for number, line in enumerate(re.sub(rb"(?m)^ *(# |//|%).*", b"", heading).split(b"\n"), 1):
        fields = re.findall(rb"[^ ;,|]+", line)
        if len(fields) >= 3 and 2 * sum(bool(re.fullmatch(_NUMBER, field)) for field in fields) >= len(fields):
            context.skip(f"line {number}, {quoted(line)}, is not a point and was left out")
            break
    rows = NumberRows.parse(b"\n" * heading.count(b"\n") + _with_blanks(text[first.start() :]))
    width = int(rows.lengths[0])
    rows.require(max(width, 3), f"a point like the first, which has {width}")
    if (longer := rows.lengths > width).any():
        raise LoadError(f"line {rows.lines[longer][0]} has more numbers than the first point, which has {width}")
    table = rows.values.reshape(-1, width)

    names = _column_names(heading)
    if len(names) < width and names:
        raise LoadError(
            f"its heading names {len(names)} columns, but line {rows.lines[0]} has {width}; "
            "save it without thousands separators, or name every column"
        )
    if len(names) == width and (axes := _named(names, _POSITION_NAMES)) is not None:
        channels = _named(names, _COLOR_NAMES)
    else:
        axes, channels = [0, 1, 2], _guess_color_columns(table, heading.strip().isdigit(), context)
    if rows.unreadable:  # words may stand in the other columns
        rows.require_readable(np.flatnonzero(np.isnan(table[:, axes + (channels or [])]).any(axis=1)))
    points = np.arange(len(table))
    colors = None if channels is None else Indexed(linear_colors(table[:, channels]), points)
    parts = make_part(MaterialCache(context), Indexed(table[:, axes], points), topology="points", colors=colors)
    return build_model([FileNode(parts=parts)], context)


def _with_blanks(body: bytes) -> bytes:
    """The lines of points without comments, with blanks between the numbers and points for decimals."""
    body = without_comments(body)
    if b"//" in body:
        body = re.sub(rb"//.*", b"", body)
    # Where something else parts the numbers, a comma is a decimal point.
    words = body[:4096].partition(b"\n")[0].translate(_SEPARATORS).split()
    decimal_commas = len(words) >= 3 and not any(word.startswith(b",") or word.endswith(b",") for word in words)
    if b",," in body or b";;" in body:  # an empty cell keeps its column; an empty row does not count
        body = re.sub(rb"([,;])(?=\1)", rb"\1nan", re.sub(rb"(?m)(?<![,;])[,;]++ *$", b"", body))
    return body.translate(_SEPARATORS).replace(b",", b"." if decimal_commas else b" ")


def _column_names(heading: bytes) -> list[str]:
    """The words of the heading's last line, if they name the coordinates."""
    line = heading.strip().rpartition(b"\n")[2].decode("latin-1").lower()
    names = re.findall(r"[^\s;,|#/%]+", re.sub(r"[(\[][^)\]]{0,20}[)\]]", "", line))
    return [] if _named(names, _POSITION_NAMES) is None else names


def _named(names: list[str], spellings: tuple[tuple[str, ...], ...]) -> list[int] | None:
    return next(([names.index(name) for name in wanted] for wanted in spellings if set(wanted) <= set(names)), None)


def _guess_color_columns(table: Array, counted: bool, context: LoadContext) -> list[int] | None:
    """Scanners write x y z, then any of intensity, colour and normal. `counted` files are Leica's, intensity first."""
    width = table.shape[1]
    table = np.nan_to_num(table[np.isfinite(table[:, :3]).all(axis=1)], nan=-1)
    if width < 6 or not len(table):
        return None
    whole = (table == np.rint(table)).all(axis=0)
    low, high = table.min(axis=0), table.max(axis=0)

    def is_color(first: int) -> bool:
        three = slice(first, first + 3)
        if first + 3 > width or low[three].min() < 0 or high[three].max() == 0:
            return False
        if high[three].max() > 1:
            return bool(whole[three].all() and high[three].max() <= 65535)
        return not np.allclose(np.linalg.norm(table[:, three], axis=1), 1, atol=0.01)

    starts = [
        first for first in {6: (3,), 7: (4, 3), 9: (3, 6), 10: (4, 3, 7, 6)}.get(width, (3, 4, 6)) if is_color(first)
    ]
    if starts[:2] == [4, 3] and not counted and high[3] <= 255:
        if low[6] == high[6]:  # a constant alpha, as trimesh and MeshLab write
            starts = [3]
        else:
            context.skip(
                "columns 4 to 7 were read as intensity and colour; a first line 'x y z r g b a' says otherwise"
            )
    return list(range(starts[0], starts[0] + 3)) if starts else None
