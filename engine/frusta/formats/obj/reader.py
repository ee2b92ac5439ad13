"""Wavefront OBJ. The lines of each kind are parsed together; only names are looked at one by one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.parts import Indexed, group_rows, linear_colors, make_sided_parts
from frusta.formats.building.polygons import segments, triangulate
from frusta.formats.building.sides import back_to_back
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.obj.materials import MaterialLibrary
from frusta.formats.parsing.numbers import (
    NumberRows,
    integers,
    plain_lines,
    without_comments,
    word_starts,
    words_per_line,
)
from frusta.formats.parsing.text import decode_text
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_TABLES = {b"v": "vertex", b"vt": "texture coordinate", b"vn": "normal"}
_TOPOLOGIES = {b"f": "triangles", b"l": "lines", b"p": "points"}


class _Lines:
    """A file's lines, sorted by keyword."""

    def __init__(self, text: bytes) -> None:
        text = b"\n" + text + b"\n"
        if b"\n " in text:
            text = re.sub(rb"\n +", b"\n", text)
        if re.search(rb"\\ *\n", text):  # only statements continue: a comment or a name may end in a backslash
            text = re.sub(rb"\n(?:v[tn]?|[flp]) (?:[^\n\\]*+\\ *\n)+", _joined, text)
        self.text = text[1:] + b"  "
        self._bytes = np.frombuffer(self.text, np.uint8)
        ends = np.flatnonzero(self._bytes == 10) + 1
        self._starts = np.concatenate([[0], ends[:-1]])
        self._sizes = ends - self._starts
        self._heads = [self._bytes[self._starts + column] for column in range(3)]

    def find(self, keyword: bytes) -> tuple[bytes, Array]:
        """What follows `keyword` on the lines that begin with it, and their numbers from 1."""
        chosen = self._heads[len(keyword)] <= 32
        for head, letter in zip(self._heads, keyword, strict=False):
            chosen &= (head == letter) | (head == letter - 32)
        if not len(lines := np.flatnonzero(chosen)):
            return b"", lines
        span = slice(lines[0], lines[-1] + 1)
        text = self._bytes[self._starts[lines[0]] :][: self._sizes[span].sum()]
        text = text[np.repeat(chosen[span], self._sizes[span])]
        starts = np.cumsum(self._sizes[lines]) - self._sizes[lines]
        for column in range(len(keyword)):
            text[starts + column] = 32
        return without_comments(text.tobytes()), lines + 1

    def others(self) -> list[tuple[int, bytes, bytes]]:
        """The number, keyword and argument of the lines that name something."""
        lines = np.flatnonzero(np.isin(self._heads[0] | 32, list(b"ogumcs")) & (self._heads[0] > 64))
        found = []
        for line, start, size in zip(
            *(a.tolist() for a in (lines, self._starts[lines], self._sizes[lines])), strict=True
        ):
            keyword, _, argument = self.text[start : start + size - 1].partition(b" ")
            found.append((line + 1, keyword.lower(), argument.strip()))
        return found


def _joined(statement: re.Match[bytes]) -> bytes:
    # The line breaks move to the front, so that later lines keep their numbers.
    return b"\n" * statement[0].count(b"\n") + re.sub(rb"\\ *\n", b" ", statement[0][1:])


@dataclass
class _Primitives:
    """The f, l or p statements: their lines, sizes, and each corner's row in the three tables or -1."""

    lines: Array
    sizes: Array
    corners: list[Array]


def read_obj(data: bytes, context: LoadContext) -> Model:
    """A node for each object and, under it, each group, with a part for each material."""
    text = plain_lines(data)
    lines, cache = _Lines(text), MaterialCache(context)
    tables = [NumberRows.parse(*lines.find(keyword)) for keyword in _TABLES]
    vertices, uvs, normals = tables
    if not len(vertices):
        raise LoadError("it has no vertices")
    for table, least, what in zip(tables, (3, 1, 3), _TABLES.values(), strict=True):
        table.require(least, f"a {what}")
    statements = {keyword: _primitives(*lines.find(keyword), tables) for keyword in _TOPOLOGIES}
    if len(sizes := statements[b"f"].sizes) and sizes[-1] < 3 and statements[b"f"].lines[-1] > text.count(b"\n"):
        raise LoadError("it is cut short in the middle of a face")
    library = MaterialLibrary(cache)
    sections = _Sections(lines.others(), library, context)
    if not any(len(found.sizes) for found in statements.values()):
        if len(uvs) or sections.curved:
            raise LoadError(
                "it has no faces: " + ("curves are not supported" if sections.curved else "it is cut short")
            )
        if not text.endswith(b"\n") or len(normals) not in (0, len(vertices)):
            context.skip("it has no faces and may be cut short; its vertices are drawn as points")
        absent = np.full(len(vertices), -1)
        statements[b"p"] = _Primitives(vertices.lines, -absent, [np.arange(len(vertices)), absent, absent])
    for index, table in enumerate(tables):
        if table.unreadable:
            table.require_readable(np.concatenate([found.corners[index] for found in statements.values()]))

    positions, uv_table, normal_table = vertices.columns(0, 3), uvs.columns(0, 2, 0), normals.columns(0, 3)
    colors = _vertex_colors(vertices, lines.text)
    for keyword, found in statements.items():
        if not len(found.sizes):
            continue
        if keyword == b"f":
            corners, source = triangulate(positions, found.corners[0], found.sizes, context)
        elif keyword == b"l":
            corners, source = segments(found.sizes)
        else:
            corners, source = np.arange(found.sizes.sum())[:, None], np.repeat(np.arange(len(found.sizes)), found.sizes)
        has_uvs, has_normals = ((rows[corners] >= 0).all(axis=1) for rows in found.corners[1:])
        owner, one_sided = sections.owner_of(found.lines)[source], None
        if keyword == b"f" and (colors is not None or any(material for _, material in sections.owners)):
            tables_used = [(colors, found.corners[0]), (uv_table, found.corners[1])]
            looks = _looks(sections.material_numbers()[owner], tables_used, corners)
            one_sided = back_to_back(positions, found.corners[0][corners], source, looks)
        for key, chosen in group_rows(owner * 4 + has_uvs * 2 + has_normals):
            node, material = sections.owners[key // 4]
            rows, uv_rows, normal_rows = (column[corners[chosen]] for column in found.corners)
            node.parts += make_sided_parts(
                cache,
                None if one_sided is None else one_sided[chosen],
                positions=Indexed(positions, rows),
                topology=_TOPOLOGIES[keyword],
                material=None if material is None else library.material(material),
                normals=Indexed(normal_table, normal_rows) if key & 1 else None,
                uvs=Indexed(uv_table, uv_rows) if key & 2 else None,
                colors=None if colors is None else Indexed(colors, rows),
                name=node.name,
            )
    return build_model(sections.roots(), context)


def _looks(materials: Array, tables: list[tuple[Array | None, Array]], corners: Array) -> Iterator[Array]:
    yield materials[:, None, None]
    yield from (values[rows[corners]] for values, rows in tables if values is not None and len(values))


def _primitives(text: bytes, lines: Array, tables: list[NumberRows]) -> _Primitives:
    starts = word_starts(text)
    sizes = words_per_line(text, starts)
    fields = np.ones(len(starts), np.int64)
    if b"/" in text:
        text = text.replace(b"//", b"/0/").replace(b"/ ", b"/0 ").replace(b"/\n", b"/0\n")
        slashes = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("/"))
        fields += np.diff(np.searchsorted(slashes, word_starts(text)), append=len(slashes))
    values = integers(text.replace(b"/", b" "), "a face")
    if len(values) != fields.sum() or fields.max(initial=0) > 3:
        raise LoadError("a face has a corner that is not of the form v, v/vt, v//vn or v/vt/vn")
    first, corners = np.cumsum(fields) - fields, []
    for column, (table, what) in enumerate(zip(tables, _TABLES.values(), strict=True)):
        # Exporters refer to normals and texture coordinates that they were told to leave out.
        if not len(table):
            corners.append(np.full(len(first), -1))
            continue
        written = np.where(column < fields, values.take(first + column, mode="clip"), 0) if len(first) else first
        rows = written - 1
        if (backwards := written < 0).any():  # counted from the latest one so far
            rows[backwards] += 1 + np.repeat(np.searchsorted(table.lines, lines), sizes)[backwards]
        for corner in np.flatnonzero((rows >= len(table)) | ((rows < 0) & (backwards | (column == 0))))[:1]:
            line = lines[np.searchsorted(np.cumsum(sizes), corner, "right")]
            raise LoadError(f"{what} index {written[corner]} on line {line} is out of range: there are {len(table):,}")
        corners.append(rows)
    return _Primitives(lines, sizes, corners)


def _vertex_colors(vertices: NumberRows, text: bytes) -> Array | None:
    if (colored := vertices.lengths >= 6).any():
        colors = np.ones((len(vertices), 4), np.float32)
        colors[colored] = linear_colors(vertices[colored].columns(3, 3))
        return colors
    # ZBrush keeps its paint in comments: a mask byte and RGB for each vertex.
    paint = b"".join(re.findall(rb"#MRGB +((?:[0-9A-Fa-f]{8})+)", text))
    if len(paint) == 8 * len(vertices):
        return linear_colors(np.frombuffer(bytes.fromhex(paint.decode()), np.uint8).reshape(-1, 4)[:, 1:])
    return None


class _Sections:
    """Which node and material each line belongs to, from the o, g and usemtl statements."""

    def __init__(self, statements: list[tuple[int, bytes, bytes]], library: MaterialLibrary, context: LoadContext):
        # The more text, the better the guess at its code page.
        raw = list(dict.fromkeys(argument for _, _, argument in statements))
        names = dict(zip(raw, decode_text(b"names\n" + b"\n".join(raw)).split("\n")[1:], strict=False))
        self.curved = False
        self._objects: dict[bytes, FileNode] = {b"": FileNode()}
        groups: dict[tuple[bytes, bytes], FileNode] = {}
        current, node, material = b"", self._objects[b""], None
        owners: dict[tuple[FileNode, tuple[bytes, str] | None], int] = {(node, material): 0}
        starts, numbers = [0], [0]
        for line, keyword, argument in statements:
            name = names.get(argument, "")
            if keyword == b"o":
                current, node = argument, self._objects.setdefault(argument, FileNode(name))
            elif keyword == b"g" and argument in (b"", current):
                node = self._objects[current]
            elif keyword == b"g":
                if (current, argument) not in groups:
                    groups[current, argument] = FileNode(name)
                    self._objects[current].children.append(groups[current, argument])
                node = groups[current, argument]
            elif keyword == b"usemtl":
                material = argument, name
            elif keyword == b"mtllib":
                library.add(name)
            elif keyword in (b"curv", b"surf"):
                self.curved = True
                context.skip("its free-form curves and surfaces were left out")
            starts.append(line)
            numbers.append(owners.setdefault((node, material), len(owners)))
        self.owners, self._starts, self._numbers = list(owners), np.array(starts), np.array(numbers)

    def owner_of(self, lines: Array) -> Array:
        """For each line, its index in `owners`."""
        return self._numbers[np.searchsorted(self._starts, lines) - 1]

    def material_numbers(self) -> Array:
        """For each of `owners`, a number that stands for its material."""
        numbers: dict[object, int] = {}
        return np.array([numbers.setdefault(material, len(numbers)) for _, material in self.owners])

    def roots(self) -> list[FileNode]:
        """The objects, and the groups outside any, without those that stayed empty."""
        for node in self._objects.values():
            node.children = [group for group in node.children if group.parts]
        loose, *named = self._objects.values()
        return [node for node in (FileNode(parts=loose.parts), *loose.children, *named) if node.parts or node.children]
