"""Accessors as arrays: interleaved, sparse and normalised."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject

# 5124, a signed 32-bit integer, is not glTF, but exporters write it for indices.
COMPONENTS: dict[int, np.dtype[Any]] = {
    code: np.dtype(name)
    for code, name in {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}.items()
}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_SPARSE_INDICES = {code: np.dtype(f"<u{dtype.itemsize}") for code, dtype in COMPONENTS.items() if dtype.kind != "f"}


class Accessors:
    """Arrays of shape (count, width). They are shared and often views of the file: never write to one."""

    def __init__(self, document: GltfDocument, buffers: Buffers) -> None:
        self._document = document
        self._buffers = buffers
        self._stored: dict[int, NDArray[Any]] = {}

    def describe(self, owner: JsonObject, key: str, types: Collection[str]) -> tuple[JsonObject, int]:
        """The accessor at `key`, which must be of one of `types`, and its width."""
        accessor = self._document.follow(owner, key, "accessors")
        if (width := accessor.choice("type", _WIDTHS)) not in map(_WIDTHS.get, types):
            raise accessor.wrong("type", f"{' or '.join(types)} for {owner.at(key)}")
        return accessor, width

    def stored(self, owner: JsonObject, key: str, types: Collection[str]) -> tuple[NDArray[Any], bool]:
        """The values in their own component type, and whether they are normalised."""
        accessor, width = self.describe(owner, key, types)
        index = owner.integer(key)
        if index not in self._stored:
            self._stored[index] = self._read(accessor, width)
        return self._stored[index], accessor.flag("normalized")

    def floats(self, owner: JsonObject, key: str, *types: str, unit: bool = False) -> NDArray[np.float32]:
        """Finite values. With `unit`, integers are fractions whether or not the file says so."""
        stored, normalized = self.stored(owner, key, types)
        self._document.context.reserve(4 * stored.size, owner.at(key))
        values = to_floats(stored, normalized or unit)
        if not np.isfinite(values).all():
            raise InvalidValueError(f"{owner.at(key)} holds values that are not finite")
        return values

    def _read(self, accessor: JsonObject, width: int) -> NDArray[Any]:
        dtype, count = accessor.choice("componentType", COMPONENTS), accessor.integer("count")
        values = self._strided(accessor, count, width, dtype) if "bufferView" in accessor else None
        if values is not None and "sparse" not in accessor:
            return values
        self._document.context.reserve(count * width * dtype.itemsize, f"{accessor.place} (count {count:,})")
        values = np.zeros((count, width), dtype) if values is None else values.copy()
        if "sparse" in accessor:
            self._apply_sparse(accessor.child("sparse"), values)
        return values

    def _apply_sparse(self, sparse: JsonObject, values: NDArray[Any]) -> None:
        count, indices = sparse.integer("count", 0 if not sparse.values else None), sparse.child("indices")
        if not count:
            return
        rows = self._strided(indices, count, 1, indices.choice("componentType", _SPARSE_INDICES))[:, 0]
        if rows.max() >= len(values):
            raise LoadError(f"{indices.place} holds {rows.max()}, which is out of range for {len(values):,} elements")
        values[rows] = self._strided(sparse.child("values"), count, values.shape[1], values.dtype)

    def _strided(self, owner: JsonObject, count: int, width: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        data, stride = self._buffers.view(owner)
        if count == 0:
            return np.empty((0, width), dtype)
        size = width * dtype.itemsize
        if stride == dtype.itemsize < size:
            owner.warn(f"the byteStride of {owner.place} is the size of one component, and was read as absent")
        elif stride and not size <= stride < 1 << 31:
            raise LoadError(f"{owner.place} has elements of {size} bytes, which do not fit a byteStride of {stride}")
        offset, stride = owner.integer("byteOffset", 0), max(stride, size)
        if (end := offset + (count - 1) * stride + size) > len(data):
            raise LoadError(
                f"{owner.place} is out of range: its count of {count:,} ends at byte {end:,} "
                f"of a bufferView of {len(data):,}"
            )
        return np.ndarray((count, width), dtype, data, offset, (stride, dtype.itemsize))


def to_floats(values: NDArray[Any], normalized: bool) -> NDArray[np.float32]:
    floats = values.astype(np.float32, copy=False)
    if normalized and values.dtype.kind != "f":
        floats = np.maximum(floats / np.float32(np.iinfo(values.dtype).max), np.float32(-1))
    return floats
