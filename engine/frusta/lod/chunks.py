"""Cutting a mesh that is too large for one buffer binding into chunks that fit."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from frusta.lod.partition import partition
from frusta.lod.vectors import Ints
from frusta.scene.assets.connectivity import weld_points
from frusta.scene.assets.vertices import RESTART, Vertices

LISTS = {1: "points", 2: "lines", 3: "triangles"}


@dataclass(frozen=True, eq=False)
class MeshChunk:
    """A part of a mesh that fits in one buffer binding.

    Attributes
    ----------
    vertices
        The part, with indices of its own. Strips have become lists.
    source_triangle
        The number in the whole mesh of each of its triangles, lines or points.
    locked
        Per vertex, whether another chunk has a vertex in the same place. Pass it to `build_lod_tree`.
    """

    vertices: Vertices
    source_triangle: NDArray[np.int32]
    locked: NDArray[np.bool_]


def primitives(vertices: Vertices) -> Ints:
    """Vertex numbers with one row for each triangle, line or point, whatever the topology."""
    if vertices.topology.startswith("triangle"):
        return vertices.triangles()
    indices = np.arange(len(vertices.positions), dtype=np.uint32) if vertices.indices is None else vertices.indices
    if vertices.topology != "line-strip":
        return indices.reshape(-1, 2 if vertices.topology == "lines" else 1)
    rows = np.stack([indices[:-1], indices[1:]], axis=1)
    whole: Ints = rows[(rows != RESTART).all(axis=1)]
    return whole


def split_vertices(vertices: Vertices, max_vertices: int, max_indices: int) -> list[MeshChunk]:
    """Cut a mesh of any topology into compact chunks of at most so many vertices and indices.

    Raises
    ------
    ValueError
        If the limits leave no room for a single triangle, line or point.
    """
    rows = primitives(vertices)
    width = rows.shape[1]
    if min(max_vertices, max_indices) < width:
        raise ValueError(f"a chunk needs room for {width} vertices and indices, got {max_vertices} and {max_indices}")
    centres = sum(vertices.positions[rows[:, corner]] / width for corner in range(width))
    parts: list[tuple[Ints, Ints]] = []
    pending: list[Ints] = [np.arange(len(rows))]
    while pending:
        members = pending.pop()
        marks = np.zeros(len(vertices.positions), bool)
        marks[rows[members]] = True
        used: Ints = np.flatnonzero(marks)
        if len(used) <= max_vertices and len(members) * width <= max_indices:
            parts.append((members, used))
            continue
        # Vertices on the cuts are counted twice, so aim a little below their limit.
        size = min(max_indices // width, int(0.95 * len(members) * max_vertices / len(used)))
        order, root = partition(np.asarray(centres)[members].T, max(1, size))
        pending += [members[order[leaf.start : leaf.stop]] for leaf in reversed(root.leaves())]

    shared = np.zeros(len(vertices.positions), bool)
    if width == 3 and len(parts) > 1:
        point = weld_points(vertices.positions)[0]
        users = np.zeros(len(point), np.int32)
        for _, used in parts:
            users[point[used]] += 1
        shared = users[point] > 1
    chunks = []
    local = np.zeros(len(vertices.positions), np.uint32)
    for members, used in parts:
        local[used] = np.arange(len(used))
        part = replace(vertices.take(used), indices=local[rows[members]].ravel(), topology=LISTS[width])
        chunks.append(MeshChunk(part, members.astype(np.int32), shared[used]))
    return chunks
