"""Point clouds as columns of text. There is no standard: a heading decides the columns, or else their values tell."""

import re
from typing import NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.clouds import make_cloud, metres_per_degree, point_colors
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.text import marked_encoding
from frusta.formats.points import headings
from frusta.formats.points.table_text import TableLayout, find_layout, is_number, read_rows
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_MOLECULE = re.compile(rb"\s*\d+[ \t]*\r?\n[^\n]*\n[ \t]*[A-Z][a-z]?[ \t]")
_GRID = re.compile(rb"(?i)\s*ncols\s")
_ROW_NAMES = ("", "unnamed0", "id", "index", "idx", "no", "nr", "number", "point", "pointid", "pt", "name", "time", "t")
#: The largest class or return number that is usual in lidar.
_SMALL_CODE = 18


class _Columns(NamedTuple):
    """Where a table's attributes are."""

    colors: list[int] | None = None
    intensity: int | None = None
    classes: int | None = None


def read_pts(data: bytes, context: LoadContext) -> Model:
    """Leica's table, in which each scan begins with its count of points."""
    return read_table(data, context, counts_bind=True)


def read_table(data: bytes, context: LoadContext, counts_bind: bool = False) -> Model:
    """One node of points."""
    if encoding := marked_encoding(data):
        data = data.decode(encoding, "replace").lstrip("\ufeff").encode()
    if _MOLECULE.match(data):
        raise LoadError("it is a molecule in the chemists' XYZ format, not a point cloud")
    if _GRID.match(data):
        raise LoadError("it is an Esri grid of heights, not a table of points")
    layout = find_layout(data, context)
    names, axes = layout.names, _position_columns(layout, context)
    if names:
        found = _Columns(
            headings.color_columns(names),
            headings.first_named(names, headings.INTENSITY_NAMES[: -1 if "j" in names else None]),
            headings.first_named(names, headings.CLASS_NAMES),
        )
        found = found._replace(**{key: None for key in ("intensity", "classes") if getattr(found, key) in axes})
        wanted = [*axes, *(found.colors or ()), *(index for index in found[1:] if index is not None)]
    else:
        row = layout.rows[0]
        wanted = list(range(axes[0], max(index + 1 for index, cell in enumerate(row) if is_number(cell))))
    positions, others, counted = read_rows(data, layout, wanted, 6 if names and found.colors else 3, context)
    count = len(positions)
    if layout.count is not None and counted > count:
        if counts_bind:
            raise LoadError(f"it is cut short: it declares {counted:,} points and has {count:,}")
        context.skip(f"it may be cut short: it declares {counted:,} points and has {count:,}")

    if not names:
        sample = np.hstack([values[:: max(count >> 16, 1)] for values in (positions, others)])
        found = _guess_columns(sample, axes[0], counts_bind or layout.count is not None, context)
    colors = None
    if found.colors:  # They are neighbours among the columns that were read.
        colors = point_colors(others[:, wanted.index(found.colors[0], 3) - 3 :][:, :3])
    scalars = [None if index is None else others[:, wanted.index(index, 3) - 3].copy() for index in found[1:]]
    scalars = [None if values is None or np.isnan(values).all() else values for values in scalars]
    del others
    if names and headings.plain_name(names[axes[0]]) in headings.DEGREES[0].split():
        _lay_out_flat(positions, context)
    elif names:
        context.unit = headings.unit_of([names[axis] for axis in axes])
    return build_model([FileNode(parts=make_cloud(MaterialCache(context), positions, colors, *scalars))], context)


def _position_columns(layout: TableLayout, context: LoadContext) -> list[int]:
    names, row = layout.names, layout.rows[0]
    if names and len(row) > len(names) and all(map(is_number, row[len(names) - 1 : len(names) + 1])):
        raise LoadError(
            f"its heading names {len(names)} columns, but line {layout.skipped_lines + 1} has {len(row)}; "
            "save it without thousands separators, or name every column"
        )
    if names and (axes := headings.position_columns(names)):
        if layout.separator == " " and len(names) > len(row) and max(axes) > 2:
            raise LoadError(f"its heading has {len(names)} words for {len(row)} columns; write each name as one word")
        del names[len(row) if layout.separator == " " else len(names) :]
        return axes
    if names:
        axes = [i for i, name in enumerate(names) if is_number(row[i]) and headings.plain_name(name) not in _ROW_NAMES]
        axes = [index for index in axes if index not in (headings.color_columns(names) or ())][:3]
        if len(axes) < 3 or headings.first_named(names, ("x", "easting", "longitude", "lon")) is not None:
            raise LoadError(f"its heading does not name x, y and z, but {', '.join(names)[:200]}")
        context.skip(f"its heading does not name x, y and z, so {', '.join(names[i] for i in axes)} were read as those")
        return axes
    if is_number(row[0]) and not _is_numbered(layout.rows):
        return [0, 1, 2]
    context.skip("its first column was read as the points' names; a heading such as 'id,y,x,z' decides the columns")
    return [1, 2, 3]


def _is_numbered(rows: list[list[str]]) -> bool:
    """Whether whole numbers count up before coordinates that have decimals, as in a surveyor's list."""
    if len(rows) < 2 or not all(len(row) > 3 and row[0].isdecimal() and is_number(row[3]) for row in rows):
        return False
    rising = (np.diff([float(row[0]) for row in rows]) > 0).all()
    return bool(rising) and all(any(not row[i].lstrip("+-").isdecimal() for row in rows) for i in (1, 2, 3))


def _guess_columns(table: Array, first: int, counted: bool, context: LoadContext) -> _Columns:
    """Scanners write x y z, then any of intensity, colour and normal. `counted` files are Leica's, intensity first."""
    width = table.shape[1]
    table = np.nan_to_num(table[np.isfinite(table[:, :3]).all(axis=1)], nan=-1)
    if width < 6 or not len(table):
        return _Columns(intensity=first + 3 if width > 3 and not first else None)
    whole = (table == np.rint(table)).all(axis=0)
    low, high = table.min(axis=0), table.max(axis=0)

    def is_color(start: int) -> bool:
        three = slice(start, start + 3)
        if start + 3 > width or low[three].min() < 0 or (top := high[three].max()) == 0:
            return False
        if top <= 1:
            return not np.allclose(np.linalg.norm(table[:, three], axis=1), 1, atol=0.01)
        if not whole[three].all() or top > 65535:
            return False
        if np.count_nonzero((high[three] > 0) & (high[three] <= _SMALL_CODE)) >= (1 if top > 256 else 2):
            doubted.append(start)
            return False
        return True

    doubted: list[int] = []
    starts = list(filter(is_color, {6: (3,), 7: (4, 3), 9: (3, 6), 10: (4, 3, 7, 6)}.get(width, (3, 4, 6))))
    if starts[:2] == [4, 3] and not counted and high[3] <= 255:
        if low[6] == high[6]:  # a constant alpha, as trimesh and MeshLab write
            starts = [3]
        else:
            context.skip(
                "columns 4 to 7 were read as intensity and colour; a first line 'x y z r g b a' says otherwise"
            )
    if doubted and not starts:
        context.skip(
            "its further columns look like intensity and codes, not colour; a line 'x y z r g b' says otherwise"
        )
    has_intensity = starts[0] in (4, 7) if starts else bool(doubted) or width in (7, 10)
    colors = [first + starts[0] + channel for channel in range(3)] if starts else None
    return _Columns(colors, first + 3 if has_intensity else None)


def _lay_out_flat(positions: Array, context: LoadContext) -> None:
    """Degrees beside metres would be drawn as a needle."""
    if len(known := positions[np.isfinite(positions).all(axis=1), :2]):
        centre = (known.min(axis=0) + known.max(axis=0)) / 2
        positions[:, :2] = (positions[:, :2] - centre) * metres_per_degree(centre[1])
        context.skip(f"its longitudes and latitudes were laid out flat round ({centre[0]:.7f}, {centre[1]:.7f})")
        context.unit = 1.0
