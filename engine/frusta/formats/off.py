"""Geomview's OFF, with the prefixes for colours (C), normals (N) and texture coordinates (ST)."""

import re

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import PLAIN_COLOR, MaterialCache
from frusta.formats.building.parts import Indexed, check_indices, linear_colors, make_sided_parts
from frusta.formats.building.polygons import triangulate
from frusta.formats.building.sides import back_to_back
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import NumberRows, as_integers, plain_lines, quoted, without_comments
from frusta.scene.base.values import Array
from frusta.scene.model import Model
from frusta.scene.storage.pools import rows_of_ranges


def read_off(data: bytes, context: LoadContext) -> Model:
    """One node: a mesh, or points if there are no faces."""
    text = without_comments(plain_lines(data))
    # The keyword is optional, and ModelNet's files run it into the counts.
    keyword = re.match(rb"(?i)\s*+([a-z4]*OFF)( +BINARY)?", text)
    prefix = keyword[1].upper()[:-3] if keyword else b""
    if keyword:
        if keyword[2] or not re.fullmatch(rb"(ST)?(C?N?|NC)", prefix) or keyword[1].startswith(b"nOFF"):
            raise LoadError(f"the OFF variant {quoted(keyword[0].strip())} is not supported")
        text = text.replace(keyword[1], b"", 1)
    rows = NumberRows.parse(text)
    rows.require_readable()
    if not len(rows) or rows.lengths[0] < 2 or rows.values[:2].min() < 0:
        raise LoadError("it does not begin with the counts of its vertices and faces")
    vertex_count, face_count = as_integers(rows.values[:2], "the header").tolist()
    if vertex_count + face_count >= len(rows):
        raise LoadError(
            f"it is cut short: it declares {vertex_count:,} vertices and {face_count:,} faces, "
            f"but has {len(rows) - 1:,} lines for them"
        )
    if not vertex_count:
        return build_model([], context)
    vertices, faces = rows[1 : 1 + vertex_count], rows[1 + vertex_count : 1 + vertex_count + face_count]
    after_normals, tail = 3 + 3 * (b"N" in prefix), 2 * (b"ST" in prefix)
    vertices.require(after_normals + tail, "a vertex")
    positions = vertices.columns(0, 3)

    indices, polygon, face_colors = np.arange(vertex_count), None, None
    if face_count:
        sizes = as_integers(faces.values[faces.starts], "a face").clip(0)
        faces.require(sizes + 1, "a face")
        corners = as_integers(faces.values[rows_of_ranges(faces.starts + 1, sizes)], "a face")
        check_indices(corners, vertex_count, "vertex")
        triangles, polygon = triangulate(positions, corners, sizes, context)
        indices, face_colors = corners[triangles], _colors(faces, sizes + 1, 0)

    colors = None
    if polygon is not None and face_colors is not None:
        colors = Indexed(face_colors, np.repeat(polygon, 3))
    elif b"C" in prefix and (vertex_colors := _colors(vertices, after_normals, tail)) is not None:
        colors = Indexed(vertex_colors, indices)
    one_sided = None
    if polygon is not None and colors is not None:
        one_sided = back_to_back(positions, indices, polygon, [colors.values[colors.rows.reshape(-1, 3)]])
    parts = make_sided_parts(
        MaterialCache(context),
        one_sided,
        positions=Indexed(positions, indices),
        topology="triangles" if face_count else "points",
        normals=Indexed(vertices.columns(3, 3), indices) if b"N" in prefix else None,
        uvs=Indexed(vertices.columns(vertices.lengths - 2, 2), indices) if tail else None,
        colors=colors,
    )
    return build_model([FileNode(parts=parts)], context)


def _colors(rows: NumberRows, first: int | Array, tail: int) -> Array | None:
    """Three or four numbers from column `first` on. A lone number is an index into a map that files do not carry."""
    widths = rows.lengths - first - tail
    if widths.max() < 3:
        return None
    table, colors = rows.columns(first, 4), np.full((len(rows), 4), (*PLAIN_COLOR, 1), np.float32)
    for width, chosen in ((3, widths == 3), (4, widths >= 4)):
        colors[chosen] = linear_colors(table[chosen, :width])
    return colors
