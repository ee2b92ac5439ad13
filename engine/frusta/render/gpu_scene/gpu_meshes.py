"""The meshes that are on the GPU: their place in the pool and their rows in the table of clusters."""

import weakref
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.ranges import Ranges
from frusta.gpu.table import SyncPass, Table
from frusta.render.gpu_scene.packing import VertexLayout
from frusta.render.gpu_scene.pool import GeometryPool
from frusta.render.gpu_scene.prepared_mesh import BuildLevel, PreparedMesh
from frusta.render.layouts import CLUSTER, LEVELS, MERGE_SHIFT, NONE, SIMPLIFY
from frusta.scene.assets.mesh import Mesh
from frusta.scene.storage.columns import grown

MOST_MERGED_TRIANGLES = 256


class ExactRange(NamedTuple):
    """Where the unsimplified primitives of one chunk of a mesh lie in the pool. For strips, also their list form."""

    page: int
    index_bytes: int
    vertices: int
    first_index: int
    index_count: int
    first_listed: int
    count_listed: int


@dataclass(eq=False)
class GpuMesh:
    """An uploaded mesh. Its `id` is part of its draw groups' keys, so it changes only if their batches must."""

    id: int
    mesh: "weakref.ref[Mesh]"
    vertex_layout: VertexLayout
    first_cluster: int
    #: For each cluster: the pool page, the bytes of an index and the number of levels that can be drawn.
    clusters: list[tuple[int, int, int]]
    #: Its triangles if it is small and plain enough to be merged with others, else 0.
    mergeable_triangles: int = 0
    version: int = 0
    build_level: BuildLevel = BuildLevel.PLAIN
    single_cluster: bool = False
    exact: list[ExactRange] = field(default_factory=list)
    allocations: list[tuple[int, int, int]] = field(default_factory=list)  # pool page, first word, words
    rest_boxes: tuple[int, int] = (NONE, 0)  # first row and count, if it is skinned or morphed


class GpuMeshes:
    """The geometry pool and the tables that describe its meshes. Changes reach the GPU at `flush`."""

    def __init__(self, gpu: Gpu) -> None:
        self.pool = GeometryPool(gpu)
        self.clusters = Table(gpu, CLUSTER.size, "the mesh clusters")
        self.rest_boxes = Table(gpu, 16, "the rest boxes")
        self.by_id: dict[int, GpuMesh] = {}
        self._clusters = np.zeros(1, CLUSTER.dtype)
        self._rest_boxes = np.zeros((1, 4), np.float32)
        self._cluster_ranges, self._rest_box_ranges = Ranges(), Ranges()
        self._changed_clusters: list[range] = []
        self._changed_rest_boxes: list[range] = []
        self._next_id = 0

    def upload(self, mesh: Mesh, prepared: PreparedMesh, old: GpuMesh | None) -> GpuMesh:
        """Put a prepared mesh in the pool. `old` is reused if its draw batches still fit, and else freed."""
        if old is not None:
            self._free_words(old)
        allocations, exact, clusters, tables = [], [], [], []
        for chunk in prepared.chunks:
            size = len(chunk.packed.words)
            page, start = self.pool.take(size)
            vertices, first_index = chunk.packed.place(start)
            self.pool.write(page, start, chunk.packed.words)
            allocations.append((page, start, size))
            first, count, first_listed, listed = chunk.exact
            index_bytes = chunk.packed.index_bytes
            exact.append(
                ExactRange(page, index_bytes, vertices, first_index + first, count, first_index + first_listed, listed)
            )
            chunk.clusters["vertices"], chunk.clusters["page"] = vertices, page
            chunk.clusters["first_index"] += first_index
            levels = chunk.clusters["level_count"] * chunk.clusters["index_count"].any(axis=1)
            clusters += [(page, index_bytes, min(count, LEVELS)) for count in levels.tolist()]
            tables.append(chunk.clusters)

        mergeable = _mergeable_triangles(prepared, clusters)
        layout = prepared.vertex_layout
        if old and (old.vertex_layout, old.clusters, old.mergeable_triangles) == (layout, clusters, mergeable):
            gpu_mesh = old
        else:
            if old is not None:
                self.free(old)
            first_cluster = self._cluster_ranges.take(len(clusters)) or 0
            gpu_mesh = GpuMesh(self._next_id, weakref.ref(mesh), layout, first_cluster, clusters, mergeable)
            self.by_id[gpu_mesh.id] = gpu_mesh
            self._next_id += 1
        gpu_mesh.version = mesh.version
        gpu_mesh.build_level, gpu_mesh.single_cluster = prepared.build_level, prepared.single_cluster
        gpu_mesh.allocations, gpu_mesh.exact = allocations, exact
        self._write_clusters(gpu_mesh.first_cluster, tables)
        if prepared.rest_boxes is not None:
            self._write_rest_boxes(gpu_mesh, prepared.rest_boxes)
        return gpu_mesh

    def set_simplified(self, gpu_mesh: GpuMesh, simplified: bool) -> None:
        """Let the cull shader choose among the levels, or hold it to the exact ones."""
        rows = range(gpu_mesh.first_cluster, gpu_mesh.first_cluster + len(gpu_mesh.clusters))
        flags = self._clusters["flags"][rows.start : rows.stop]
        flags[:] = flags & ~np.uint32(SIMPLIFY) | SIMPLIFY * simplified
        self._changed_clusters.append(rows)

    def free(self, gpu_mesh: GpuMesh) -> None:
        """Release a mesh's space in the pool and the tables."""
        self._free_words(gpu_mesh)
        self._cluster_ranges.give_back(gpu_mesh.first_cluster, len(gpu_mesh.clusters))
        del self.by_id[gpu_mesh.id]

    def flush(self, commands: SyncPass) -> None:
        """Upload what has changed."""
        self.pool.flush()
        for table, array, changed in (
            (self.clusters, self._clusters, self._changed_clusters),
            (self.rest_boxes, self._rest_boxes, self._changed_rest_boxes),
        ):
            if changed:
                table.upload(commands, array, np.unique([row for rows in changed for row in rows]))
                changed.clear()

    def _free_words(self, gpu_mesh: GpuMesh) -> None:
        for allocation in gpu_mesh.allocations:
            self.pool.give_back(*allocation)
        if gpu_mesh.rest_boxes[1]:
            self._rest_box_ranges.give_back(*gpu_mesh.rest_boxes)
        gpu_mesh.allocations, gpu_mesh.rest_boxes = [], (NONE, 0)

    def _write_clusters(self, first: int, tables: list[NDArray[np.void]]) -> None:
        self._clusters = grown(self._clusters, self._cluster_ranges.end)
        for table in tables:
            if len(table) > 1:
                table["parent"][table["parent"] != NONE] += first
            self._clusters[first : first + len(table)] = table
            self._changed_clusters.append(range(first, first + len(table)))
            first += len(table)

    def _write_rest_boxes(self, gpu_mesh: GpuMesh, rows: NDArray[np.float32]) -> None:
        first = self._rest_box_ranges.take(len(rows)) or 0
        self._rest_boxes = grown(self._rest_boxes, self._rest_box_ranges.end)
        self._rest_boxes[first : first + len(rows)] = rows
        self._changed_rest_boxes.append(range(first, first + len(rows)))
        gpu_mesh.rest_boxes = first, len(rows)


def _mergeable_triangles(prepared: PreparedMesh, clusters: list[tuple[int, int, int]]) -> int:
    chunk, layout = prepared.chunks[0], prepared.vertex_layout
    triangles = chunk.exact[1] // 3
    # One cluster, in the first pool page, with 16-bit indices and one level.
    plain = clusters == [(0, 2, 1)] and layout.topology == "triangles" and not (layout.skin_sets or layout.morphs)
    small = triangles <= MOST_MERGED_TRIANGLES and chunk.packed.vertex_count <= 1 << MERGE_SHIFT
    return triangles if plain and small and prepared.build_level == BuildLevel.PLAIN else 0
