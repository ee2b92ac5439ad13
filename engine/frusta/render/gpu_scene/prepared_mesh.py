"""The forms in which a mesh can be drawn: whole or in clusters, exact or with levels of detail."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.lod import Detail, build_detail, split_vertices, user_detail
from frusta.lod.chunks import primitives
from frusta.render.gpu_scene.packing import Packed, Traits, pack, words_per_vertex
from frusta.render.layouts import CLUSTERED, FACES, HEADER_WORDS, LEVELS, NONE, PIECE, ROOT, STRIP
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import Vertices

_NEVER = 3e38  # the error of a piece with no triangles of its own
_MOST_WELDED_CORNERS = 3072


class Effort(IntEnum):
    """How much is built for a mesh."""

    PLAIN = 0
    CLUSTERS = 1
    LEVELS = 2


@dataclass
class Chunk:
    """One allocation and its pieces, whose indices and parents count from its own start."""

    packed: Packed
    pieces: NDArray[np.void]
    exact: tuple[int, int, int, int]  # first index and count of the exact primitives; then the same as a list


@dataclass
class Form:
    """A mesh ready for the pool. It is NumPy alone, so a worker thread can make it."""

    traits: Traits
    chunks: list[Chunk]
    effort: Effort
    whole: bool


def form_of(mesh: Mesh, vertices: Vertices, effort: Effort, whole: bool, page_words: int) -> Form:
    """Build a form. `whole` keeps a mesh with very many copies in one piece, to bound the items to be culled."""
    per_vertex = words_per_vertex(vertices)
    corners = len(vertices.positions) if vertices.indices is None else len(vertices.indices)
    # Levels add vertices and indices, and strips a list, so a chunk is planned to fill a part of a page.
    roomy = effort or mesh.levels or vertices.topology.endswith("strip")
    if len(vertices.positions) * per_vertex + corners + HEADER_WORDS + 1 > page_words // (4 if roomy else 1):
        parts = split_vertices(vertices, page_words // 4 // per_vertex, page_words // 6)
        chunks = [_chunk(p.vertices, _detail(p.vertices, effort, p.locked), p.source_triangle, whole) for p in parts]
        vertices = parts[0].vertices
    else:
        detail = user_detail(mesh) if mesh.levels and effort == Effort.LEVELS else _detail(vertices, effort, None)
        chunks = [_chunk(vertices, detail, None, whole)]
        vertices = detail.vertices if detail else vertices

    if len(chunks) > 1:
        chunks[0].pieces = _with_counting_root(chunks)
    clustered = len(chunks) > 1 or len(chunks[0].pieces) > 1
    flags = CLUSTERED * clustered | FACES * vertices.topology.startswith("triangle")
    for chunk in chunks:
        chunk.pieces["flags"] = flags | STRIP * vertices.topology.endswith("strip")
    chunks[0].pieces["flags"][0] |= ROOT
    return Form(Traits.of(vertices), chunks, effort, whole)


def without_strips(vertices: Vertices) -> Vertices:
    """Return strips as lists, for wgpu's OpenGL back end, which does not restart them."""
    lists = {"triangle-strip": "triangles", "line-strip": "lines"}
    if vertices.topology not in lists:
        return vertices
    return replace(vertices, indices=primitives(vertices).ravel(), topology=lists[vertices.topology])


def _detail(vertices: Vertices, effort: Effort, locked: NDArray[np.bool_] | None) -> Detail | None:
    return build_detail(vertices, simplify=effort == Effort.LEVELS, locked=locked) if effort else None


def _chunk(vertices: Vertices, detail: Detail | None, sources: NDArray[Any] | None, whole: bool) -> Chunk:
    corners = len(vertices.positions) if vertices.indices is None else len(vertices.indices)
    if detail is not None:
        sources = detail.source_triangle if sources is None else sources[detail.source_triangle]
        pieces = _tree(detail)
        if whole and len(pieces) > 1:
            pieces = _as_one_piece(pieces, corners)
        return Chunk(pack(detail.vertices, detail.indices, sources), pieces, (0, corners, 0, corners))

    if vertices.topology == "triangles" and len(vertices.positions) == corners <= _MOST_WELDED_CORNERS:
        vertices = _welded(vertices)
    pieces = _boxes(vertices.positions.min(axis=0)[None], vertices.positions.max(axis=0)[None])
    indices, exact = vertices.indices, (0, corners, 0, corners)
    if vertices.topology.endswith("strip"):
        # The same primitives as a list go first, for passes that must know a primitive's number.
        listed = primitives(vertices).ravel()
        indices = np.concatenate([listed, np.arange(corners) if indices is None else indices])
        exact = len(listed), corners, 0, len(listed)
    pieces["first_index"][0, :2] = exact[0::2]
    pieces["index_count"][0, :2] = exact[1::2]
    return Chunk(pack(vertices, indices, sources), pieces, exact)


def _welded(v: Vertices) -> Vertices:
    """Join the equal vertices of a mesh that shares none, so that each is shaded once."""
    if v.indices is None or v.morphs or v.joints is not None:
        return v
    rows = np.hstack([c for c in (v.positions, v.normals, v.uvs, v.uvs1, v.colors, v.tangents) if c is not None])
    _, kept, index_of = np.unique(np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}")[:, 0], True, True)
    return replace(v.take(kept), indices=index_of[v.indices])


def _boxes(lo: NDArray[Any], hi: NDArray[Any]) -> NDArray[np.void]:
    pieces = np.zeros(len(lo), PIECE.dtype)
    pieces["center"] = center = lo / 2 + hi / 2
    pieces["half"] = np.maximum(hi - center, center - lo)
    pieces["parent"], pieces["level_count"] = NONE, 1
    return pieces


def _tree(detail: Detail) -> NDArray[np.void]:
    pieces = _boxes(detail.pieces["lo"], detail.pieces["hi"])
    pieces["parent"] = detail.pieces["parent"].astype(np.uint32)
    pieces["level_count"] = detail.pieces["level_count"]
    piece, level = np.nonzero(np.arange(LEVELS) < detail.pieces["level_count"][:, None])
    levels = detail.levels[detail.pieces["first_level"][piece] + level]
    pieces["error"][piece, level] = np.minimum(levels["error"], _NEVER)
    pieces["first_index"][piece, level] = levels["first_index"]
    pieces["index_count"][piece, level] = levels["index_count"]
    return pieces


def _as_one_piece(tree: NDArray[np.void], corners: int) -> NDArray[np.void]:
    """Return the root alone, with all the exact triangles as its finest level."""
    root = tree[:1].copy()
    for field, exact in (("error", 0), ("first_index", 0), ("index_count", corners)):
        root[field][0] = [exact, *tree[field][0, :-1]]
    root["level_count"] += 1
    return root


def _with_counting_root(chunks: list[Chunk]) -> NDArray[np.void]:
    """Return the first chunk's pieces behind one that bounds all the chunks and draws nothing."""
    roots = np.concatenate([chunk.pieces[:1] for chunk in chunks])
    lo, hi = roots["center"] - roots["half"], roots["center"] + roots["half"]
    top = _boxes(lo.min(axis=0)[None], hi.max(axis=0)[None])
    top["error"] = _NEVER
    pieces = np.concatenate([top, chunks[0].pieces], dtype=PIECE.dtype)
    pieces["parent"][pieces["parent"] != NONE] += 1
    return pieces
