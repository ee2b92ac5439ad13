"""Primitives packed with KHR_draco_mesh_compression."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.formats.gltf.json_object import JsonObject

_MESH, _EDGEBREAKER, _HAS_METADATA = 1, 1, 0x8000


@dataclass(frozen=True)
class DracoGeometry:
    """Decoded arrays: (V, width) for each of the extension's attribute names, and (T, 3) unless it is a point cloud."""

    attributes: dict[str, NDArray[Any]]
    triangles: NDArray[Any] | None


def decode_draco(data: memoryview, packing: JsonObject, declared_vertices: int, context: LoadContext) -> DracoGeometry:
    draco = import_decoder("DracoPy", "draco", "Draco compression")
    ids = packing.child("attributes")
    faces, points = _Header(data, packing.place).counts()
    # The decoder allocates by the stream's own counts. Encoders weld and drop faces, so the accessors may say more.
    if points > 3 * declared_vertices + 1024:
        raise LoadError(f"{packing.place} holds {points:,} vertices, but its accessor says {declared_vertices:,}")
    context.reserve(12 * faces + 12 * points * max(len(ids.values), 1), f"{packing.place} ({faces:,} triangles)")

    try:
        decoded = draco.decode(bytes(data))
        by_id = {attribute["unique_id"]: attribute["data"] for attribute in decoded.attributes}
        triangles = np.asarray(decoded.faces).reshape(-1, 3) if isinstance(decoded, draco.DracoMesh) else None
    except Exception as error:  # DracoPy has no common base for its errors.
        raise LoadError(f"{packing.place} is damaged ({error})") from error

    attributes = {}
    for name in ids.values:
        if (values := by_id.get(ids.integer(name))) is None:
            raise ids.wrong(name, "the id of an attribute in the Draco stream")
        attributes[name] = np.asarray(values)
    return DracoGeometry(attributes, triangles)


class _Header:
    """Reads a Draco stream as far as its counts."""

    def __init__(self, data: memoryview, place: str) -> None:
        self._data = data
        self._place = place
        self._offset = 0

    def counts(self) -> tuple[int, int]:
        """The faces and the vertices, the latter before they are split along seams."""
        if self._take(5) != b"DRACO":
            raise LoadError(f"{self._place} is damaged: the data does not begin with DRACO")
        major, minor, kind, method = self._take(4)
        if major != 2:
            raise LoadError(f"{self._place} has Draco version {major}.{minor}; glTF uses version 2")
        if self._fixed(2) & _HAS_METADATA:
            for _ in range(self._varint()):
                self._varint()
                self._skip_metadata()
            self._skip_metadata()
        if kind != _MESH:
            return 0, self._fixed(4)
        if method != _EDGEBREAKER:
            return (self._varint(), self._varint()) if minor >= 2 else (self._fixed(4), self._fixed(4))
        self._take(1)
        if minor < 2:
            self._varint()
        points = self._varint()
        return self._varint(), points

    def _skip_metadata(self) -> None:
        pending = 1
        while pending:
            for _ in range(self._varint()):
                self._take(self._fixed(1))
                self._take(self._varint())
            pending += self._varint() - 1
            if pending:
                self._take(self._fixed(1))

    def _take(self, size: int) -> bytes:
        self._offset += size
        if self._offset > len(self._data):
            raise LoadError(f"{self._place} is damaged: the Draco header is cut short")
        return bytes(self._data[self._offset - size : self._offset])

    def _fixed(self, size: int) -> int:
        return int.from_bytes(self._take(size), "little")

    def _varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._fixed(1)
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise LoadError(f"{self._place} is damaged: a count in the Draco header does not end")
