"""One primitive's arrays, read and checked."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.decoders import MissingDecoderError
from frusta.formats.gltf.accessors import COMPONENTS, Accessors, to_floats
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.draco import DracoGeometry, decode_draco
from frusta.formats.gltf.json_object import JsonObject

_MODES = dict(enumerate(("points", "lines", "line-loop", "line-strip", "triangles", "triangle-strip", "triangle-fan")))
_TARGET_FIELDS = {"POSITION": "positions", "NORMAL": "normals", "TANGENT": "tangents"}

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


class PrimitiveReader:
    """Reads one primitive, from its accessors or from its Draco stream."""

    def __init__(self, primitive: JsonObject, document: GltfDocument, buffers: Buffers, accessors: Accessors) -> None:
        self._primitive = primitive
        self._attributes = primitive.child("attributes")
        self._accessors = accessors
        self._context = document.context
        self._draco = self._unpack(buffers)
        self._vertex_count: int | None = None
        self._rows: NDArray[Any] | None = None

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
        self._vertex_count = len(self._stored(attributes, "POSITION", ("VEC3",))[0])
        mode, indices = self._primitive.choice("mode", _MODES, 4), self._indices()
        if self._draco is not None and self._draco.triangles is not None:
            mode = "triangles"
        elements = self._elements(mode, indices)
        if elements is None:
            self._context.skip(f"{self._primitive.place} has too few vertices to draw anything")
            return None
        topology, indices = elements
        if shares_vertices and indices is not None:
            self._rows, indices = np.unique(indices, return_inverse=True)

        columns = {"positions": self._floats(attributes, "POSITION", "VEC3")}
        if "NORMAL" in attributes:
            columns["normals"] = self._floats(attributes, "NORMAL", "VEC3", unit=True)
            if "TANGENT" in attributes:  # Without normals, the specification has them ignored.
                columns["tangents"] = self._floats(attributes, "TANGENT", "VEC4", unit=True)
        for name, uv_set in zip(("uvs", "uvs1"), uv_sets, strict=False):
            if f"TEXCOORD_{uv_set}" in attributes:
                columns[name] = self._floats(attributes, f"TEXCOORD_{uv_set}", "VEC2")
        if "COLOR_0" in attributes:
            columns["colors"] = self._floats(attributes, "COLOR_0", "VEC3", "VEC4", unit=True).clip(0, 1)
        if "JOINTS_0" in attributes and "WEIGHTS_0" in attributes:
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
            raise LoadError(f"{owner.at(key)} has {len(values):,} elements, but POSITION has {self._vertex_count:,}")
        self._context.reserve(4 * values.shape[1] * len(values if self._rows is None else self._rows), owner.at(key))
        return (values if self._rows is None else values[self._rows]), normalized

    def _floats(self, owner: JsonObject, key: str, *types: str, unit: bool = False) -> NDArray[np.float32]:
        stored, normalized = self._stored(owner, key, types)
        values = to_floats(stored, normalized or unit)
        if not (finite := np.isfinite(values)).all():
            if key == "POSITION":
                raise LoadError(f"{owner.at(key)} holds values that are not finite")
            self._context.skip(f"{owner.at(key)} holds values that are not finite, which were read as zero")
            return np.where(finite, values, np.float32(0))
        return values

    def _indices(self) -> NDArray[Any] | None:
        place = self._primitive.at("indices")
        if self._draco is not None and self._draco.triangles is not None:
            indices = self._draco.triangles.reshape(-1)
        elif self._draco is None and "indices" in self._primitive:
            indices = self._accessors.stored(self._primitive, "indices", ("SCALAR",))[0][:, 0]
        else:
            return None
        if indices.dtype.kind == "f":
            raise LoadError(f"{place} must be integers, not floats")
        self._context.reserve(4 * len(indices), place)
        indices = indices.astype(np.uint32, copy=False)
        if len(indices) and (top := indices.max()) >= self._vertex_count:
            raise LoadError(
                f"{place} holds the index {top:,}, which is out of range for {self._vertex_count:,} vertices"
            )
        return indices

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
        attributes, sets = self._attributes, 1
        while f"JOINTS_{sets}" in attributes and f"WEIGHTS_{sets}" in attributes:
            sets += 1
        joints = np.hstack([self._floats(attributes, f"JOINTS_{n}", "VEC4") for n in range(sets)])
        weights = np.hstack([self._floats(attributes, f"WEIGHTS_{n}", "VEC4", unit=True) for n in range(sets)])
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
            raise LoadError(f"{attributes.at('JOINTS_0')} holds a joint that is out of range")
        return joints.astype(np.uint16), weights

    def _target(self, target: JsonObject, columns: Columns) -> Columns:
        if any(key.startswith(("TEXCOORD_", "COLOR_")) for key in target.values):
            self._context.skip("morph targets of texture coordinates and colours were ignored")
        return {
            name: self._floats(target, key, "VEC3")
            for key, name in _TARGET_FIELDS.items()
            if key in target and name in columns
        }
