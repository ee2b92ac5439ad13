"""Laying a mesh's vertices and indices out as words of the geometry pool."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.render.layouts import HEADER, HEADER_WORDS
from frusta.scene.assets.vertices import Vertices

Words = NDArray[np.uint32]
_HALF_MAX = 65504.0


class VertexLayout(NamedTuple):
    """A mesh's topology and vertex attributes: what a pipeline must know about it."""

    topology: str
    normals: bool
    uv: bool
    uv1: bool
    colors: bool
    tangents: bool
    skin_sets: int
    morphs: bool
    #: Whether it is in clusters of points, whose colours are bytes unless it has `colors`.
    cloud: bool = False

    @classmethod
    def of(cls, v: Vertices) -> "VertexLayout":
        """Return the layout of some vertices."""
        present = [column is not None for column in (v.normals, v.uvs, v.uvs1, v.colors, v.tangents)]
        normals, uv, uv1, colors, tangents = present
        skin_sets = 0 if v.joints is None else v.joints.shape[1] // 4
        return cls(v.topology, normals, uv, uv1, colors, tangents, skin_sets, bool(v.morphs))


@dataclass
class PackedVertices:
    """The words of one allocation: header, vertices and indices. `place` completes the header."""

    words: Words
    offsets: dict[str, int]
    index_bytes: int
    vertex_count: int

    def place(self, start: int) -> tuple[int, int]:
        """Complete the header for an allocation at `start`. Return the vertices' word, and the first index."""
        for name, offset in self.offsets.items():
            self.words[HEADER.index(name)] = start + offset
        first_index = int(self.words[HEADER.index("FIRST_INDEX")]) * 4 // self.index_bytes if self.index_bytes else 0
        self.words[HEADER.index("FIRST_INDEX")] = first_index
        return start + HEADER_WORDS, first_index


def words_per_vertex(v: Vertices) -> int:
    """Return how many words `pack` needs for each vertex."""
    pairs = sum(column is not None for column in (v.uvs, v.uvs1, v.colors, v.tangents))
    pairs += v.intensities is not None
    return 4 + 2 * pairs + 6 * VertexLayout.of(v).skin_sets + len(v.morphs) * _morph_stride(v)


def pack(
    v: Vertices,
    indices: NDArray[Any] | None,
    sources: NDArray[Any] | None,
    spare: Words | None = None,
    **further: NDArray[Any] | None,
) -> PackedVertices:
    """Lay out vertices with these indices, and each primitive's number in the source mesh where that differs.

    `spare` takes the place of normals, and `further` are more streams, by their names in the header.
    """
    count = len(v.positions)
    core = np.zeros((count, 4), np.uint32)
    for axis, column in enumerate(v.positions.view(np.uint32).T):  # NumPy copies rows of three slowly
        core[:, axis] = column
    if v.normals is not None:
        core[:, 3] = _octahedral(v.normals)
    elif spare is not None:
        core[:, 3] = spare
    # 0xFFFF restarts a strip, so sixteen bits can name one vertex fewer than they can count.
    index_bytes = 0 if indices is None else 2 if count <= 0xFFFF else 4
    streams = {
        "UV": v.uvs,
        "UV1": v.uvs1,
        "COLOR": None if v.colors is None else v.colors.clip(0, _HALF_MAX).astype(np.float16),
        "TANGENT": None if v.tangents is None else _snorm(_unit_tangents(v.tangents)),
        "SKIN": None if v.joints is None or v.weights is None else _skin(v.joints, v.weights),
        "MORPH": _morphs(v) if v.morphs else None,
        **further,
        "FIRST_INDEX": None if indices is None else _indices(indices, index_bytes),
        "SOURCE_TRIANGLES": sources,
    }
    header = np.zeros(HEADER_WORDS, np.uint32)
    first = HEADER.index("MORPH_COUNT")
    header[first : first + 4] = len(v.morphs), _morph_stride(v), count, index_bytes
    parts, offsets, end = [header, core.ravel()], {}, HEADER_WORDS + core.size
    for name, stream in streams.items():
        if stream is not None:
            parts.append(np.ascontiguousarray(stream).ravel().view(np.uint32))
            offsets[name] = end
            end += len(parts[-1])
    return PackedVertices(np.concatenate(parts), offsets, index_bytes, count)


def _octahedral(normals: NDArray[Any]) -> Words:
    """Fold unit vectors onto a square (Cigolle et al., "A survey of efficient representations for unit vectors")."""
    size = np.abs(normals)
    flat = normals[:, :2] / np.maximum(size[:, 0] + size[:, 1] + size[:, 2], 1e-30)[:, None]
    folded = np.copysign(1 - np.abs(flat[:, ::-1]), flat)
    return _snorm(np.where(normals[:, 2:] < 0, folded, flat)).view(np.uint32)[:, 0]


def _snorm(values: NDArray[Any]) -> NDArray[np.int16]:
    return np.ascontiguousarray(np.rint(values * 32767), np.int16)


def _unit_tangents(tangents: NDArray[Any]) -> NDArray[Any]:
    length = np.linalg.norm(tangents[:, :3].astype(np.float64), axis=1, keepdims=True)
    unit = np.hstack([tangents[:, :3] / np.maximum(length, 1e-30), np.where(tangents[:, 3:] < 0, -1, 1)])
    return np.where(length > 0, unit, (1, 0, 0, 1))


def _skin(joints: NDArray[Any], weights: NDArray[Any]) -> Words:
    strongest_first = np.argsort(-weights, axis=1, kind="stable")
    columns = (np.take_along_axis(column, strongest_first, axis=1) for column in (joints, weights))
    return np.hstack([np.ascontiguousarray(column).view(np.uint32) for column in columns])


def _morph_stride(v: Vertices) -> int:
    if v.tangents is not None and any(morph.tangents is not None for morph in v.morphs):
        return 9
    return 6 if v.normals is not None and any(morph.normals is not None for morph in v.morphs) else 3


def _morphs(v: Vertices) -> NDArray[np.float32]:
    deltas = np.zeros((len(v.morphs), len(v.positions), _morph_stride(v) // 3, 3), np.float32)
    for target, morph in zip(deltas, v.morphs, strict=True):
        for index, column in enumerate((morph.positions, morph.normals, morph.tangents)[: deltas.shape[2]]):
            if column is not None:
                target[:, index] = column
    return deltas


def _indices(indices: NDArray[Any], index_bytes: int) -> NDArray[Any]:
    if index_bytes == 4:
        return indices.astype(np.uint32, copy=False)
    short = np.zeros(len(indices) + len(indices) % 2, np.uint16)
    short[: len(indices)] = indices  # truncation turns the 32-bit restart value into the 16-bit one
    return short
