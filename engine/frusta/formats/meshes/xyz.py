"""Point clouds as columns of text. There is no standard: a column is told by its heading or its values."""

import re

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.meshes.materials import Palette
from frusta.formats.meshes.numbers import Rows, plain_lines, without_comments
from frusta.formats.meshes.parts import Indexed, linear_colors, make_part
from frusta.formats.meshes.tree import Branch
from frusta.scene.values import Array

_NUMBER = rb"[-+]?(?:\d[\d.]*+|\.\d++|(?i:nan|inf))(?:[eEdD][-+]?\d++)?"
_FIRST_POINT = re.compile(rb"(?m)^[ ;,|]*+%s(?:[ ;,|]++%s){2}.*" % (_NUMBER, _NUMBER))
_SEPARATORS = bytes.maketrans(b";|", b"  ")
_POSITION_NAMES = (("x", "y", "z"), ("easting", "northing", "elevation"), ("easting", "northing", "height"))
_COLOR_NAMES = (("r", "g", "b"), ("red", "green", "blue"), ("rf", "gf", "bf"))


def read_xyz(data: bytes, context: LoadContext) -> list[Branch]:
    """One node of points."""
    text = plain_lines(data)
    if b'"' in text:  # a spreadsheet quotes the numbers that have decimal commas
        text = re.sub(rb'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"', rb"\1.\2", text).replace(b'"', b"")
    if (first := _FIRST_POINT.search(text)) is None:
        if re.match(rb" *\d+ *\n.*\n *[A-Z][a-z]? ", text):
            raise LoadError("it is a molecule in the chemists' XYZ format, not a point cloud")
        raise LoadError("no line begins with three coordinates")
    heading, body = text[: first.start()], without_comments(text[first.start() :])
    if b"//" in body:
        body = re.sub(rb"//.*", b"", body)
    # Where something else parts the numbers, a comma is a decimal point.
    words = body[: len(first[0])].partition(b"\n")[0].translate(_SEPARATORS).split()
    decimal_commas = len(words) >= 3 and not any(word.startswith(b",") or word.endswith(b",") for word in words)
    body = body.translate(_SEPARATORS).replace(b",", b"." if decimal_commas else b" ")
    rows = Rows.parse(b"\n" * heading.count(b"\n") + body)
    rows.require_readable()
    width = int(rows.lengths[0])
    rows.require(max(width, 3), f"a point like the first, which has {width}")
    if (longer := rows.lengths > width).any():
        raise LoadError(f"line {rows.lines[longer][0]} has more numbers than the first point, which has {width}")
    table = rows.values.reshape(-1, width)

    names = _column_names(heading, width)
    if (axes := _named(names, _POSITION_NAMES)) is not None:
        channels = _named(names, _COLOR_NAMES)
    else:
        axes, channels = [0, 1, 2], _guess_color_columns(table, heading.strip().isdigit(), context)
    points = np.arange(len(table))
    colors = None if channels is None else Indexed(linear_colors(table[:, channels]), points)
    return [
        Branch(parts=make_part(Palette(context), Indexed(table[:, axes], points), topology="points", colors=colors))
    ]


def _column_names(heading: bytes, width: int) -> list[str]:
    for line in reversed(heading.decode("latin-1").lower().split("\n")[-20:]):
        if len(names := re.findall(r"[^\s;,|#/%]+", re.sub(r"[(\[][^)\]]{0,20}[)\]]", "", line))) == width:
            return names
    return []


def _named(names: list[str], spellings: tuple[tuple[str, ...], ...]) -> list[int] | None:
    return next(([names.index(name) for name in wanted] for wanted in spellings if set(wanted) <= set(names)), None)


def _guess_color_columns(table: Array, counted: bool, context: LoadContext) -> list[int] | None:
    """Scanners write x y z, then any of intensity, colour and normal. `counted` files are Leica's, intensity first."""
    width = table.shape[1]
    table = table[np.isfinite(table).all(axis=1)]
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
