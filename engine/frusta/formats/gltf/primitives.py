"""One primitive's arrays, read and checked."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.building.polygons import segments, strip_triangles
from frusta.formats.decoders import MissingDecoderError
from frusta.formats.gltf.accessors import COMPONENTS, Accessors, to_floats
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.draco import DracoGeometry, decode_draco
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject

_MODES = dict(enumerate(("points", "lines", "line-loop", "line-strip", "triangles", "triangle-strip", "triangle-fan")))
_TARGET_FIELDS = {"POSITION": "positions", "NORMAL": "normals", "TANGENT": "tangents"}
_OLD_NAMES = {"TEXCOORD": "TEXCOORD_0", "COLOR": "COLOR_0", "JOINT": "JOINTS_0", "WEIGHT": "WEIGHTS_0"}
_OLD_NAMES |= {"JOINTS": "JOINTS_0", "WEIGHTS": "WEIGHTS_0", "JOINT_0": "JOINTS_0", "WEIGHT_0": "WEIGHTS_0"}
_VECTORS = ("VEC2", "VEC3", "VEC4")

Columns = dict[str, NDArray[Any]]


@dataclass
class PrimitiveArrays:
    """Per-vertex arrays under the names that Mesh and MorphTarget give them."""

    topology: str
    indices: NDArray[Any] | None
    columns: Columns
    targets: list[Columns] = field(default_factory=list)

    def take(self, rows: NDArray[Any], indices: NDArray[Any] | None) -> None:
        """Keep the vertices `rows`, which `indices` now refer to."""
        self.indices = indices
        self.columns, *self.targets = (
            {name: values[rows] for name, values in columns.items()} for columns in (self.columns, *self.targets)
        )

    def flat_indices(self) -> NDArray[Any]:
        return np.arange(len(self.columns["positions"]), dtype=np.uint32) if self.indices is None else self.indices


def mend_attribute_names(attributes: JsonObject) -> None:
    """Give attributes in lower case, or under glTF 1's names, those of glTF 2."""
    for key in list(attributes.values):
        name = _OLD_NAMES.get(key.upper(), key.upper())
        if name not in attributes.values and not key.startswith("_") and ":" not in key:
            attributes.warn(f"{attributes.at(key)} was read as {name}")
            attributes.values[name] = attributes.values[key]


class PrimitiveReader:
    """Reads one primitive, from its accessors or from its Draco stream."""

    def __init__(self, primitive: JsonObject, document: GltfDocument, buffers: Buffers, accessors: Accessors) -> None:
        self._primitive = primitive
        self._attributes = primitive.child("attributes")
        self._accessors = accessors
        self._context, self._optional = document.context, document.optional
        self._draco = self._unpack(buffers)
        self._vertex_count: int | None = None
        self._rows: NDArray[Any] | None = None
        self._drops_vertices = False

    def read(self, uv_sets: tuple[int, ...], shares_vertices: bool) -> PrimitiveArrays | None:
        """The geometry, or None if there is nothing to draw.

        Parameters
        ----------
        uv_sets
            The TEXCOORD sets that become `uvs` and `uvs1`.
        shares_vertices
            Other primitives use the same accessors, so only the indexed vertices are kept.
        """
        attributes = self._attributes
        positions = self._stored(attributes, "POSITION", _VECTORS)[0]
        self._vertex_count = len(positions)
        mode, indices = self._whole(self._primitive.choice("mode", _MODES, 4), self._indices(), positions)
        if self._draco is not None and self._draco.triangles is not None:
            mode = "triangles"
        elements = self._elements(mode, indices)
        if elements is None:
            self._context.skip(f"{self._primitive.place} has too few vertices to draw anything")
            return None
        topology, indices = elements
        if (shares_vertices or self._drops_vertices) and indices is not None:
            self._rows, indices = np.unique(indices, return_inverse=True)

        columns = {"positions": self._floats(attributes, "POSITION", 3, _VECTORS)}
        self._add(columns, "normals", attributes, "NORMAL", 3, _VECTORS[1:], unit=True)
        if "normals" in columns:  # Without normals, the specification has them ignored.
            self._add(columns, "tangents", attributes, "TANGENT", 4, ("VEC4",), unit=True)
        for name, uv_set in zip(("uvs", "uvs1"), uv_sets, strict=False):
            self._add(columns, name, attributes, f"TEXCOORD_{uv_set}", 2, _VECTORS)
        self._add(columns, "colors", attributes, "COLOR_0", None, _VECTORS[1:], unit=True)
        if "colors" in columns:
            columns["colors"] = columns["colors"].clip(0, 1)
        if "JOINTS_0" in attributes and "WEIGHTS_0" in attributes:
            with self._optional("a mesh's skinning"):
                columns["joints"], columns["weights"] = self._influences()
        targets = [self._target(target, columns) for target in self._primitive.children("targets")]
        return PrimitiveArrays(topology, indices, columns, targets)

    def _unpack(self, buffers: Buffers) -> DracoGeometry | None:
        if (packing := self._primitive.extension("KHR_draco_mesh_compression")) is None:
            return None
        position, _ = self._accessors.describe(self._attributes, "POSITION", ("VEC3",))
        try:
            return decode_draco(buffers.view(packing)[0], packing, position.integer("count"), self._context)
        except MissingDecoderError:
            if "bufferView" not in position:
                raise
            return None

    def _stored(self, owner: JsonObject, key: str, types: tuple[str, ...]) -> tuple[NDArray[Any], bool]:
        if self._draco is None or owner is not self._attributes or key not in self._draco.attributes:
            values, normalized = self._accessors.stored(owner, key, types)
        else:
            accessor, width = self._accessors.describe(owner, key, types)
            values, normalized = self._draco.attributes[key], accessor.flag("normalized")
            if values.shape[1:] != (width,):
                raise LoadError(f"{owner.at(key)} should have {width} components, but Draco gave {values.shape[1:]}")
            if values.dtype.kind != "f":  # The stream may hold integers in a wider type than the accessor's.
                values = values.astype(accessor.choice("componentType", COMPONENTS), copy=False)
        if self._vertex_count not in (None, len(values)):
            problem = f"{owner.at(key)} has {len(values):,} elements, but POSITION has {self._vertex_count:,}"
            if len(values) < self._vertex_count:
                raise InvalidValueError(problem)
            owner.warn(f"{problem}; the rest were ignored")
            values = values[: self._vertex_count]
        self._context.reserve(4 * values.shape[1] * len(values if self._rows is None else self._rows), owner.at(key))
        return (values if self._rows is None else values[self._rows]), normalized

    def _add(
        self,
        columns: Columns,
        name: str,
        owner: JsonObject,
        key: str,
        width: int | None,
        types: tuple[str, ...],
        unit: bool = False,
    ) -> None:
        """Add an attribute that the mesh can be drawn without, if it is there and valid."""
        if key in owner:
            with self._optional("an attribute"):
                columns[name] = self._floats(owner, key, width, types, unit)

    def _floats(
        self, owner: JsonObject, key: str, width: int | None, types: tuple[str, ...], unit: bool = False
    ) -> NDArray[np.float32]:
        """An attribute of one of `types`, cut or padded to the `width` that it should have."""
        stored, normalized = self._stored(owner, key, types)
        values = to_floats(stored, normalized or unit)
        if width and values.shape[1] != width:
            owner.warn(f"{owner.at(key)} has {values.shape[1]} components, and was read as having {width}")
            values = np.pad(values[:, :width], ((0, 0), (0, max(width - values.shape[1], 0))))
        if not (finite := np.isfinite(values)).all():
            self._context.skip(f"{owner.at(key)} holds values that are not finite, which were read as zero")
            return np.where(finite, values, np.float32(0))
        return values

    def _indices(self) -> NDArray[Any] | None:
        place = self._primitive.at("indices")
        if self._draco is not None and self._draco.triangles is not None:
            return self._draco.triangles.reshape(-1).astype(np.uint32, copy=False)
        if self._draco is not None or "indices" not in self._primitive:
            return None
        indices = self._accessors.stored(self._primitive, "indices", ("SCALAR", "VEC2", "VEC3"))[0]
        self._context.reserve(4 * indices.size, place)
        if indices.shape[1] > 1 or indices.dtype.kind == "f":
            self._primitive.warn(f"{place} are vectors or floats, and were read as a list of integers")
        if indices.dtype.kind != "f":  # Signed types wrap round in large meshes.
            return indices.reshape(-1).view(f"<u{indices.itemsize}")
        if not np.array_equal(indices, indices.astype(np.uint32)):
            raise LoadError(f"{place} must be integers, not fractions")
        return indices.reshape(-1).astype(np.uint32)

    def _whole(
        self, mode: str, indices: NDArray[Any] | None, positions: NDArray[Any]
    ) -> tuple[str, NDArray[Any] | None]:
        """The primitive without what touches a restart index or a position that is not finite, as uint32."""
        count, place = self._vertex_count or 0, self._primitive.place
        broken = None
        if not np.isfinite(positions).all():
            unusable = ~np.isfinite(positions).all(axis=1)
            if unusable.all():
                raise LoadError(f"{self._attributes.at('POSITION')} holds values that are not finite")
            indices = np.arange(count, dtype=np.uint32) if indices is None else indices
            broken = unusable.take(indices, mode="clip")
        if indices is None:
            return mode, None
        if len(indices) and indices.max() >= count:
            restart = (indices == np.iinfo(indices.dtype).max) & (indices >= count)
            if (top := indices[~restart].max(initial=0)) >= count:
                raise LoadError(
                    f"{place}.indices holds the index {top:,}, which is out of range for {count:,} vertices"
                )
            broken = restart if broken is None else broken | restart
        if broken is not None:
            self._context.reserve(40 * len(indices), place)
            self._primitive.warn(f"{place} was interrupted at restart indices, or at positions that are not finite")
            mode, corners = _unbroken_corners(mode, broken)
            indices = indices[corners]
            self._drops_vertices = True
        return mode, indices.astype(np.uint32, copy=False)

    def _elements(self, mode: str, indices: NDArray[Any] | None) -> tuple[str, NDArray[Any] | None] | None:
        """Whole points, lines or triangles in a topology that a Mesh has."""
        count = (self._vertex_count or 0) if indices is None else len(indices)
        corners = 1 if mode == "points" else 2 if mode.startswith("line") else 3
        if count < corners:
            return None
        spare = count % corners if mode in ("lines", "triangles") else 0
        if not spare and mode not in ("line-loop", "triangle-fan"):
            return mode, indices

        self._context.reserve(12 * count, self._primitive.place)
        if indices is None:
            indices = np.arange(count, dtype=np.uint32)
        if mode == "line-loop":
            return "line-strip", np.append(indices, indices[0])
        if mode == "triangle-fan":
            return "triangles", np.column_stack([indices[1:-1], indices[2:], np.full(count - 2, indices[0])]).ravel()
        self._context.skip(f"{self._primitive.place} ends in an incomplete {mode[:-1]}, which was dropped")
        return mode, indices[:-spare]

    def _influences(self) -> tuple[NDArray[Any], NDArray[Any]]:
        attributes, sets, types = self._attributes, 1, ("SCALAR", *_VECTORS)
        while f"JOINTS_{sets}" in attributes and f"WEIGHTS_{sets}" in attributes:
            sets += 1
        joints = np.hstack([self._floats(attributes, f"JOINTS_{n}", 4, types) for n in range(sets)])
        weights = np.hstack([self._floats(attributes, f"WEIGHTS_{n}", 4, types, unit=True) for n in range(sets)])
        weights = weights.clip(0, 1e6)
        if sets > 2:
            strongest = np.argsort(-weights, axis=1, kind="stable")
            joints, weights = np.take_along_axis(joints, strongest, 1), np.take_along_axis(weights, strongest, 1)
            if weights[:, 8].any():
                self._context.skip(f"{self._primitive.place} has more than 8 joints a vertex; the strongest were kept")
            joints, weights = joints[:, :8], weights[:, :8]
        # Exporters leave any value in a slot that has no weight.
        joints = np.where(weights > 0, joints, 0)
        if not 0 <= joints.min() <= joints.max() <= 0xFFFF:
            raise InvalidValueError(f"{attributes.at('JOINTS_0')} holds a joint that is out of range")
        return joints.astype(np.uint16), weights

    def _target(self, target: JsonObject, columns: Columns) -> Columns:
        if any(key.startswith(("TEXCOORD_", "COLOR_")) for key in target.values):
            self._context.skip("morph targets of texture coordinates and colours were ignored")
        deltas: Columns = {}
        for key, name in _TARGET_FIELDS.items():
            if name in columns:
                self._add(deltas, name, target, key, 3, _VECTORS[1:])
        return deltas


def _unbroken_corners(mode: str, broken: NDArray[np.bool_]) -> tuple[str, NDArray[Any]]:
    """A list's mode, and the corners of the points, lines or triangles that have no `broken` one."""
    if size := {"points": 1, "lines": 2, "triangles": 3}.get(mode):
        corners = np.arange(len(broken) // size * size).reshape(-1, size)
        return mode, corners[~broken[corners].any(axis=1)].ravel()
    kept = np.flatnonzero(~broken)
    sizes = np.unique(np.cumsum(broken)[kept], return_counts=True)[1]
    starts = np.cumsum(sizes) - sizes
    if mode.startswith("line"):
        closing = np.stack([starts + sizes - 1, starts], axis=1)[(sizes > 2) & (mode == "line-loop")]
        return "lines", kept[np.vstack([segments(sizes)[0], closing])].ravel()
    corners = strip_triangles(sizes)
    if mode == "triangle-fan":
        corners[:, 0], corners[:, 1] = np.repeat(starts, np.maximum(sizes - 2, 0)), corners[:, 2] - 1
    return "triangles", kept[corners].ravel()
