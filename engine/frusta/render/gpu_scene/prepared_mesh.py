"""Preparing a mesh for upload: whole or in clusters, exact or with levels of detail."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.lod import LodTree, build_lod_tree, split_vertices, supplied_lod_tree
from frusta.lod.chunks import primitives
from frusta.lod.point_tree import PointCluster, map_clusters
from frusta.render.gpu_scene.builder import BuildProgress, Progress
from frusta.render.gpu_scene.meshlets import closed_bits, meshlet_boxes
from frusta.render.gpu_scene.packing import PackedVertices, VertexLayout, pack, words_per_vertex
from frusta.render.gpu_scene.point_words import PointWords, fit_in_bytes, is_cloud
from frusta.render.gpu_scene.rest_boxes import RestBoxes, boxes_of_clusters, rest_rows, united
from frusta.render.layouts import (
    CLOUD,
    CLUSTER,
    CLUSTERED,
    FACES,
    HEADER_WORDS,
    LEVELS,
    NONE,
    POINT_FIELDS,
    ROOT,
    SIMPLIFY,
    STRIP,
)
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import Vertices
from frusta.scene.base.colors import as_colors

_NEVER = 3e38  # the error of a cluster with no triangles of its own
_MOST_WELDED_VERTICES = 3072
_MOST_OTHER_WORDS = HEADER_WORDS + POINT_FIELDS["INTENSITIES"] + 1
# A level of a cloud has this error for each unit of its voxel: about how far a point lies from the one kept for it.
_ERROR_PER_VOXEL = 0.7


class BuildLevel(IntEnum):
    """How much is built for a mesh: nothing, clusters, or clusters with levels of detail."""

    PLAIN = 0
    CLUSTERS = 1
    LEVELS = 2


class Recipe(NamedTuple):
    """How a mesh is to be prepared.

    Attributes
    ----------
    single_cluster
        Limits the number of cull items of a mesh with very many copies.
    own_levels
        Whether its levels are those that the user supplied.
    """

    build_level: BuildLevel
    single_cluster: bool
    own_levels: bool


@dataclass
class PackedChunk:
    """A part of a mesh that is one allocation, with its clusters. Their indices and parents count from its start."""

    packed: PackedVertices
    clusters: NDArray[np.void]
    exact: tuple[int, int, int, int]  # first index and count of the exact primitives; then the same as a list
    rest_boxes: list[RestBoxes]  # for each cluster, if it is skinned or morphed


@dataclass
class PreparedMesh:
    """A mesh ready to be uploaded. It holds only NumPy arrays, so a worker thread can make it."""

    vertex_layout: VertexLayout
    chunks: list[PackedChunk]
    build_level: BuildLevel
    single_cluster: bool
    rest_boxes: NDArray[np.float32] | None


def prepare_mesh(
    mesh: Mesh, vertices: Vertices, recipe: Recipe, page_words: int, progress: Progress | None = None
) -> PreparedMesh:
    """Build and pack a mesh."""
    build_level, single_cluster, own_levels = recipe
    steps = BuildProgress(progress)
    per_vertex = words_per_vertex(vertices)
    index_count = len(vertices.positions) if vertices.indices is None else len(vertices.indices)
    # Levels add vertices and indices, and a strip is stored as a list too, so chunks leave room in their pool page.
    roomy = build_level or mesh.levels or vertices.topology.endswith("strip")
    if cloud := is_cloud(mesh):
        chunks, layout = _cloud_chunks(vertices, build_level)
    elif len(vertices.positions) * per_vertex + index_count + _MOST_OTHER_WORDS > page_words // (4 if roomy else 1):
        parts = split_vertices(vertices, page_words // 4 // per_vertex, page_words // 6)
        reports = [steps.add(len(p.vertices.positions)) for p in parts]
        chunks = [
            _chunk(p.vertices, _lod_tree(p.vertices, build_level, p.locked, report), p.source_triangle, single_cluster)
            for p, report in zip(parts, reports, strict=True)
        ]
        layout = VertexLayout.of(parts[0].vertices)
    else:
        tree = (
            supplied_lod_tree(mesh)
            if own_levels and build_level == BuildLevel.LEVELS
            else _lod_tree(vertices, build_level, None, steps.add(index_count))
        )
        chunks = [_chunk(vertices, tree, None, single_cluster)]
        layout = VertexLayout.of(tree.vertices if tree else vertices)

    rest_boxes = [boxes for chunk in chunks for boxes in chunk.rest_boxes]
    if len(chunks) > 1:
        rest_boxes = rest_boxes and [united(rest_boxes), *rest_boxes]
        chunks[0].clusters = _with_counting_root(chunks)
    clustered = len(chunks) > 1 or len(chunks[0].clusters) > 1
    flags = CLUSTERED * clustered | FACES * layout.topology.startswith("triangle") | (CLOUD | SIMPLIFY) * cloud
    for chunk in chunks:
        chunk.clusters["flags"] = flags | STRIP * layout.topology.endswith("strip")
    chunks[0].clusters["flags"][0] |= ROOT
    return PreparedMesh(
        layout, chunks, build_level, single_cluster, rest_rows(vertices, rest_boxes) if rest_boxes else None
    )


def without_strips(vertices: Vertices) -> Vertices:
    """Return strips as lists, for wgpu's OpenGL back end, which does not restart them."""
    lists = {"triangle-strip": "triangles", "line-strip": "lines"}
    if vertices.topology not in lists:
        return vertices
    return replace(vertices, indices=primitives(vertices).ravel(), topology=lists[vertices.topology])


def _lod_tree(
    vertices: Vertices, build_level: BuildLevel, locked: NDArray[np.bool_] | None, progress: Progress
) -> LodTree | None:
    if not build_level:
        return None
    return build_lod_tree(vertices, simplify=build_level == BuildLevel.LEVELS, locked=locked, progress=progress)


def _chunk(vertices: Vertices, tree: LodTree | None, sources: NDArray[Any] | None, single_cluster: bool) -> PackedChunk:
    index_count = len(vertices.positions) if vertices.indices is None else len(vertices.indices)
    if tree is not None:
        sources = tree.source_triangle if sources is None else sources[tree.source_triangle]
        clusters = _cluster_rows(tree)
        if single_cluster and len(clusters) > 1:
            clusters = _as_one_cluster(clusters, index_count)
        shape = tree.vertices.positions, tree.indices, clusters
        return PackedChunk(
            pack(tree.vertices, tree.indices, sources, MESHLET_BOXES=meshlet_boxes(*shape), CLOSED=closed_bits(*shape)),
            clusters,
            (0, index_count, 0, index_count),
            boxes_of_clusters(tree.vertices, tree.indices, clusters),
        )

    if vertices.topology == "triangles" and len(vertices.positions) == index_count <= _MOST_WELDED_VERTICES:
        vertices = _welded(vertices)
    clusters = _boxes(vertices.positions.min(axis=0)[None], vertices.positions.max(axis=0)[None])
    indices, exact = vertices.indices, (0, index_count, 0, index_count)
    if vertices.topology.endswith("strip"):
        # The same primitives as a list go first, for passes that must know a primitive's number.
        listed = primitives(vertices).ravel()
        indices = np.concatenate([listed, np.arange(index_count) if indices is None else indices])
        exact = len(listed), index_count, 0, len(listed)
    clusters["first_index"][0, :2] = exact[0::2]
    clusters["index_count"][0, :2] = exact[1::2]
    if vertices.topology == "points":
        words = PointWords(vertices)
        packed = pack(vertices, indices, sources, words.spare, POINTS=words.stream(slice(None)))
    else:
        packed = pack(vertices, indices, sources)
    return PackedChunk(packed, clusters, exact, boxes_of_clusters(vertices, None, clusters))


def _cloud_chunks(v: Vertices, build_level: BuildLevel) -> tuple[list[PackedChunk], VertexLayout]:
    """Return a chunk for each cluster of points. Their colours may be bytes."""
    v = v if v.indices is None else v.take(v.indices)
    lean = fit_in_bytes(v.colors)
    words = PointWords(v, v.colors if lean else None)
    colors = None if lean else as_colors(v.colors, "colors", len(v.positions))
    others = Vertices(v.positions, None, "points", uvs=v.uvs, uvs1=v.uvs1, colors=colors)
    layout = VertexLayout.of(others)._replace(cloud=True)

    def chunk(points: PointCluster) -> PackedChunk:
        rows, positions, box, counts, voxels = points
        cluster = _boxes(*box[:, None].astype(np.float32))
        cluster["level_count"] = len(counts)
        cluster["index_count"][0, : len(counts)] = counts
        cluster["error"][0, : len(counts)] = _ERROR_PER_VOXEL * np.array(voxels)
        own = others.take(rows) if layout.uv or layout.uv1 or layout.colors else Vertices(positions)
        packed = pack(own, None, rows.astype(np.uint32), words.spare.take(rows), POINTS=words.stream(rows, voxels))
        return PackedChunk(packed, cluster, (0, len(rows), 0, len(rows)), [])

    return map_clusters(chunk, v.positions, LEVELS if build_level else 1), layout


def _welded(v: Vertices) -> Vertices:
    """Join the equal vertices of a mesh that shares none, so that each is shaded once."""
    if v.indices is None or v.morphs or v.joints is not None:
        return v
    rows = np.hstack([c for c in (v.positions, v.normals, v.uvs, v.uvs1, v.colors, v.tangents) if c is not None])
    _, kept, index_of = np.unique(np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}")[:, 0], True, True)
    return replace(v.take(kept), indices=index_of[v.indices])


def _boxes(lo: NDArray[Any], hi: NDArray[Any]) -> NDArray[np.void]:
    clusters = np.zeros(len(lo), CLUSTER.dtype)
    clusters["center"] = center = lo / 2 + hi / 2
    clusters["half"] = np.maximum(hi - center, center - lo)
    clusters["parent"], clusters["level_count"] = NONE, 1
    return clusters


def _cluster_rows(tree: LodTree) -> NDArray[np.void]:
    clusters = _boxes(tree.clusters["lo"], tree.clusters["hi"])
    clusters["parent"] = tree.clusters["parent"].astype(np.uint32)
    clusters["level_count"] = tree.clusters["level_count"]
    cluster, level = np.nonzero(np.arange(LEVELS) < tree.clusters["level_count"][:, None])
    levels = tree.levels[tree.clusters["first_level"][cluster] + level]
    clusters["error"][cluster, level] = np.minimum(levels["error"], _NEVER)
    clusters["first_index"][cluster, level] = levels["first_index"]
    clusters["index_count"][cluster, level] = levels["index_count"]
    return clusters


def _as_one_cluster(clusters: NDArray[np.void], index_count: int) -> NDArray[np.void]:
    """Return the root alone, with all the exact triangles as its finest level."""
    root = clusters[:1].copy()
    for field, exact in (("error", 0), ("first_index", 0), ("index_count", index_count)):
        root[field][0] = [exact, *clusters[field][0, :-1]]
    root["level_count"] += 1
    return root


def _with_counting_root(chunks: list[PackedChunk]) -> NDArray[np.void]:
    """Return the first chunk's clusters, after a root that bounds all the chunks. It is counted, and draws nothing."""
    roots = np.concatenate([chunk.clusters[:1] for chunk in chunks])
    lo, hi = roots["center"] - roots["half"], roots["center"] + roots["half"]
    top = _boxes(lo.min(axis=0)[None], hi.max(axis=0)[None])
    top["error"] = _NEVER
    clusters = np.concatenate([top, chunks[0].clusters], dtype=CLUSTER.dtype)
    clusters["parent"][clusters["parent"] != NONE] += 1
    return clusters
