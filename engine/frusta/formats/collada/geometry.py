"""COLLADA's meshes: sources, and the primitives that index them."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.parts import Indexed, check_indices, linear_colors, make_sided_parts
from frusta.formats.building.polygons import segments, strip_triangles, triangulate, triangulate_with_holes
from frusta.formats.building.sides import back_to_back
from frusta.formats.collada.document import ColladaDocument
from frusta.formats.collada.materials import ColladaMaterials
from frusta.formats.parsing.numbers import floats, integers, quoted
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array
from frusta.scene.storage.pools import rows_of_ranges

_FIXED_SIZES = {"triangles": 3, "lines": 2}
_PRIMITIVES = {*_FIXED_SIZES, "polylist", "polygons", "trifans", "tristrips", "linestrips"}
_WIDTHS = {"POSITION": 3, "NORMAL": 3, "TEXCOORD": 2, "COLOR": 3}
#: The arguments of `make_part`, and the polygon that each triangle is from.
_Primitive = tuple[dict[str, Any], Array]


class ColladaGeometries:
    """Builds each primitive once for each material that is bound to it."""

    def __init__(self, document: ColladaDocument) -> None:
        self._document, self._context = document, document.context
        self._materials = ColladaMaterials(document)
        self._sources: dict[Element, Array] = {}
        self._parts: dict[tuple[object, ...], tuple[Part, ...]] = {}

    def parts(self, geometry: Element, instance: Element) -> tuple[Part, ...]:
        """The parts of `geometry` under the materials that `instance` binds."""
        if (mesh := geometry.find("mesh")) is None:
            self._context.skip(f"the geometry {geometry.get('id')!r} is not a mesh and was left out")
            return ()
        bindings = {binding.get("symbol"): binding for binding in instance.iter("instance_material")}
        keys = []
        self._context.reserve(64 * len(mesh), "placing its meshes")
        for primitive in (child for child in mesh if child.tag in _PRIMITIVES):
            binding = bindings.get(symbol := primitive.get("material"))
            if binding is None and len(bindings) == 1 and not symbol:
                (binding,) = bindings.values()
            if binding is None:
                source = self._document.find(symbol, "material")
            else:
                source = self._document.follow(binding.get("target"), "material")
            keys.append((primitive, source, self._materials.uv_set(source, binding)))
        name = geometry.get("name") or geometry.get("id") or ""
        new = {key: self._read(mesh, *key, name) for key in keys if key not in self._parts}
        surfaces = {key: item for key, item in new.items() if item and item[0]["topology"] == "triangles"}
        one_sided = dict(zip(surfaces, _one_sided(list(surfaces.values())), strict=False))
        for key, item in new.items():
            self._parts[key] = make_sided_parts(self._document.cache, one_sided.get(key), **item[0]) if item else ()
        return tuple(part for key in keys for part in self._parts[key])

    def _read(
        self, mesh: Element, primitive: Element, material: Element | None, uv_set: str | None, name: str
    ) -> _Primitive | None:
        inputs, stride = self._inputs(mesh, primitive, uv_set)
        # The holes of a <ph> follow its outline.
        lists = [integers(item.text, "a list of indices") for item in primitive.iter() if item.tag in ("p", "h")]
        if not sum(map(len, lists)):
            return None
        if not inputs["POSITION"]:
            raise LoadError(f"the mesh {name!r} has no positions")
        if any(len(indices) % stride for indices in lists):
            raise LoadError(f"the mesh {name!r} has a list of indices that stops in the middle of a corner")
        table, sizes = np.concatenate(lists).reshape(-1, stride), np.array([len(item) // stride for item in lists])
        self._context.reserve(32 * len(table), f"the mesh {name!r}")
        positions, offset = inputs["POSITION"][0]
        check_indices(table[:, offset], len(positions), "vertex")
        corners = self._corners(primitive, positions[:, :3], table[:, offset], sizes, name)

        def attribute(semantic: str, index: int = 0) -> Indexed | None:
            if index >= len(inputs[semantic]):
                return None
            values, offset = inputs[semantic][index]
            rows = table[corners, offset]
            if (rows < 0).any():  # how several exporters say that a corner has none
                if semantic == "NORMAL":
                    return None
                values = np.vstack([values, np.full(values.shape[1], float(semantic == "COLOR"))])
                rows = np.where(rows < 0, len(values) - 1, rows)
            return Indexed(values if semantic == "COLOR" else values[:, : _WIDTHS[semantic]], rows)

        if (colors := attribute("COLOR")) is not None:
            colors = Indexed(linear_colors(colors.values[:, :4]), colors.rows)
        arguments = {
            "positions": Indexed(positions[:, :3], table[corners, offset]),
            "topology": "lines" if primitive.tag.startswith("line") else "triangles",
            "material": None if material is None else self._materials.material(material),
            "normals": attribute("NORMAL"),
            "uvs": attribute("TEXCOORD"),
            "uvs1": attribute("TEXCOORD", 1),
            "colors": colors,
            "name": name,
        }
        if primitive.tag == "polylist":
            sizes = integers(primitive.findtext("vcount"), "a <vcount>")
        whole = primitive.tag in ("polylist", "polygons", "trifans")
        return arguments, np.searchsorted(np.cumsum(sizes), corners[:, 0], "right") if whole else np.arange(
            len(corners)
        )

    def _corners(self, primitive: Element, positions: Array, vertices: Array, sizes: Array, name: str) -> Array:
        """The (T, 3) or (S, 2) corners that make up the primitive's triangles or segments."""
        if (size := _FIXED_SIZES.get(primitive.tag)) is not None:
            if len(vertices) % size:
                raise LoadError(f"the {primitive.tag} of the mesh {name!r} have {len(vertices):,} corners")
            return np.arange(len(vertices)).reshape(-1, size)
        if primitive.tag == "linestrips":
            return segments(sizes)[0]
        if primitive.tag == "tristrips":
            return strip_triangles(sizes)
        if primitive.tag == "trifans":
            starts, counts = np.cumsum(sizes) - sizes, np.maximum(sizes - 2, 0)
            second = rows_of_ranges(starts + 1, counts)
            return np.stack([np.repeat(starts, counts), second, second + 1], axis=1)
        if primitive.tag == "polylist":
            sizes = integers(primitive.findtext("vcount"), "a <vcount>")
            if sizes.sum() != len(vertices) or sizes.min() < 0 or sizes.max() > len(vertices):
                raise LoadError(
                    f"the polygon sizes of the mesh {name!r} do not add up to its {len(vertices):,} corners"
                )

        starts, plain, pieces, ring = np.cumsum(sizes) - sizes, np.ones(len(sizes), bool), [], 0
        for child in primitive if primitive.tag == "polygons" else ():
            count = sum(item.tag in ("p", "h") for item in child.iter())
            if count > 1:
                rings = slice(ring, ring + count)
                points = positions[vertices[rows_of_ranges(starts[rings], sizes[rings])]]
                pieces.append(starts[ring] + triangulate_with_holes(points, sizes[rings].tolist(), self._context))
                plain[rings] = False
            ring += count
        rows = rows_of_ranges(starts[plain], sizes[plain])
        return np.concatenate([rows[triangulate(positions, vertices[rows], sizes[plain], self._context)[0]], *pieces])

    def _inputs(
        self, mesh: Element, primitive: Element, uv_set: str | None
    ) -> tuple[dict[str, list[tuple[Array, int]]], int]:
        """By semantic, each source's values and its column among a corner's indices; and the number of columns."""
        inputs: dict[str, list[tuple[Array, int]]] = {semantic: [] for semantic in _WIDTHS}
        sources, stride = {f"#{source.get('id')}": source for source in mesh.findall("source")}, 1
        for outer in sorted(primitive.findall("input"), key=lambda item: uv_set not in (None, item.get("set"))):
            if (offset := int(outer.get("offset") or 0)) < 0:
                raise LoadError("an <input> has a negative offset")
            stride = max(stride, offset + 1)
            for item in mesh.findall("vertices/input") if outer.get("semantic") == "VERTEX" else [outer]:
                if (semantic := item.get("semantic", "")) not in inputs:
                    continue
                url = item.get("source", "")
                source = sources[url] if url in sources else self._document.follow(url, "source")
                if source is not None and len(values := self._source(source)) and values.shape[1] >= _WIDTHS[semantic]:
                    inputs[semantic].append((values, offset))
        return inputs, stride

    def _source(self, source: Element) -> Array:
        if source not in self._sources:
            accessor = next(source.iter("accessor"), Element("", stride="3"))
            array = next((child for child in source if child.tag in ("float_array", "int_array")), None)
            if array is None:
                array = self._document.find(accessor.get("source"), "float_array")
            what = f"the source {quoted(source.get('id', ''))}"
            values = floats(None if array is None else array.text, what)
            self._context.reserve(values.nbytes, what)
            stride, offset = int(accessor.get("stride") or max(len(accessor), 1)), int(accessor.get("offset") or 0)
            if stride < 1 or offset < 0:
                raise LoadError(f"{what} has a stride of {stride} and an offset of {offset}")
            # The declared counts are often wrong, and the indices are checked against what is really there.
            count = max(len(values) - offset, 0) // stride
            table = values[offset:][: count * stride].reshape(count, stride if count else 0)
            named = [index for index, param in enumerate(accessor[:stride]) if param.get("name")]
            self._sources[source] = table[:, named] if count and 2 <= len(named) < len(accessor) else table
        return self._sources[source]


def _one_sided(surfaces: list[_Primitive]) -> list[Array]:
    """For each of a mesh's primitives, which triangles have a twin of another material; empty if none has."""
    materials = [id(arguments["material"]) for arguments, _ in surfaces]
    if len(set(materials)) < 2:
        return []
    corners = np.concatenate([item["positions"].values[item["positions"].rows.ravel()] for item, _ in surfaces])
    counts = [len(polygon) for _, polygon in surfaces]
    polygon = np.concatenate([polygon + (index << 40) for index, (_, polygon) in enumerate(surfaces)])
    looks = [np.repeat(materials, counts)[:, None, None]]
    marked = back_to_back(corners, np.arange(len(corners)).reshape(-1, 3), polygon, looks)
    return [] if marked is None else np.split(marked, np.cumsum(counts)[:-1])
