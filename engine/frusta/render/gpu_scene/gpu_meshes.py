"""The meshes that are on the GPU: their place in the pool and their rows in the table of pieces."""

import weakref
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.ranges import Ranges
from frusta.gpu.table import Commands, Table
from frusta.render.gpu_scene.packing import Traits, reach_of
from frusta.render.gpu_scene.pool import Pool
from frusta.render.gpu_scene.prepared_mesh import Effort, Form
from frusta.render.layouts import LEVELS, MERGE_SHIFT, NONE, PIECE, SIMPLIFY
from frusta.scene.assets.mesh import Mesh
from frusta.scene.storage import pools

MOST_MERGED_TRIANGLES = 256


def grown(array: NDArray[Any], rows: int, fill: Any = 0) -> NDArray[Any]:
    """Return the array, or a copy with at least so many rows."""
    return array if rows <= len(array) else pools.grown(array, rows, fill)


class Exact(NamedTuple):
    """One allocation's unsimplified primitives."""

    page: int
    index_bytes: int
    vertices: int
    first_index: int
    index_count: int
    first_listed: int
    count_listed: int


@dataclass(eq=False)
class Resident:
    """A mesh in one form. Its `id` keys its batches, so it changes only if they would have to."""

    id: int
    mesh: "weakref.ref[Mesh]"
    traits: Traits
    first_piece: int
    #: For each piece: the pool page, the bytes of an index and the number of levels that can be drawn.
    shapes: list[tuple[int, int, int]]
    #: Its triangles if it is small and plain enough to be merged with others, else 0.
    mergeable_triangles: int = 0
    version: int = 0
    effort: Effort = Effort.PLAIN
    whole: bool = False
    exact: list[Exact] = field(default_factory=list)
    allocations: list[tuple[int, int, int]] = field(default_factory=list)
    reach: tuple[int, int] = (NONE, 0)


class Geometry:
    """Uploads and frees forms. Changes reach the GPU at `flush`."""

    def __init__(self, gpu: Gpu) -> None:
        self.pool = Pool(gpu)
        self.pieces = Table(gpu, PIECE.size, "the mesh pieces")
        self.reach = Table(gpu, 16, "the pose bounds")
        self.residents: dict[int, Resident] = {}
        self._pieces = np.zeros(1, PIECE.dtype)
        self._reach = np.zeros((1, 4), np.float32)
        self._piece_ranges, self._reach_ranges = Ranges(), Ranges()
        self._changed_pieces: list[range] = []
        self._changed_reach: list[range] = []
        self._next_id = 0

    def upload(self, mesh: Mesh, form: Form, old: Resident | None) -> Resident:
        """Put a form in the pool. It takes over `old`, if that is the same to a batch, and else frees it."""
        if old is not None:
            self._free_words(old)
        allocations, exact, shapes, tables = [], [], [], []
        for chunk in form.chunks:
            size = len(chunk.packed.words)
            page, start = self.pool.take(size)
            vertices, first_index = chunk.packed.place(start)
            self.pool.write(page, start, chunk.packed.words)
            allocations.append((page, start, size))
            first, count, first_listed, listed = chunk.exact
            index_bytes = chunk.packed.index_bytes
            exact.append(
                Exact(page, index_bytes, vertices, first_index + first, count, first_index + first_listed, listed)
            )
            chunk.pieces["vertices"] = vertices
            chunk.pieces["first_index"] += first_index
            levels = chunk.pieces["level_count"] * chunk.pieces["index_count"].any(axis=1)
            shapes += [(page, index_bytes, min(count, LEVELS)) for count in levels.tolist()]
            tables.append(chunk.pieces)

        mergeable = _mergeable_triangles(form, shapes)
        if old and (old.traits, old.shapes, old.mergeable_triangles) == (form.traits, shapes, mergeable):
            resident = old
        else:
            if old is not None:
                self.free(old)
            first_piece = self._piece_ranges.take(len(shapes)) or 0
            resident = Resident(self._next_id, weakref.ref(mesh), form.traits, first_piece, shapes, mergeable)
            self.residents[resident.id] = resident
            self._next_id += 1
        resident.version, resident.effort, resident.whole = mesh.version, form.effort, form.whole
        resident.allocations, resident.exact = allocations, exact
        self._write_pieces(resident.first_piece, tables)
        if form.traits.skin_sets or form.traits.morphs:
            self._write_reach(resident, reach_of(mesh.vertices()))
        return resident

    def set_simplified(self, resident: Resident, simplified: bool) -> None:
        """Let the cull shader choose among the levels, or hold it to the exact ones."""
        rows = range(resident.first_piece, resident.first_piece + len(resident.shapes))
        flags = self._pieces["flags"][rows.start : rows.stop]
        flags[:] = flags & ~np.uint32(SIMPLIFY) | SIMPLIFY * simplified
        self._changed_pieces.append(rows)

    def free(self, resident: Resident) -> None:
        """Release a resident's room."""
        self._free_words(resident)
        self._piece_ranges.give_back(resident.first_piece, len(resident.shapes))
        del self.residents[resident.id]

    def flush(self, commands: Commands) -> None:
        """Upload what has changed."""
        self.pool.flush()
        for table, array, changed in (
            (self.pieces, self._pieces, self._changed_pieces),
            (self.reach, self._reach, self._changed_reach),
        ):
            if changed:
                table.upload(commands, array, np.unique([row for rows in changed for row in rows]))
                changed.clear()

    def _free_words(self, resident: Resident) -> None:
        for allocation in resident.allocations:
            self.pool.give_back(*allocation)
        if resident.reach[1]:
            self._reach_ranges.give_back(*resident.reach)
        resident.allocations, resident.reach = [], (NONE, 0)

    def _write_pieces(self, first: int, tables: list[NDArray[np.void]]) -> None:
        self._pieces = grown(self._pieces, self._piece_ranges.end)
        for table in tables:
            if len(table) > 1:
                table["parent"][table["parent"] != NONE] += first
            self._pieces[first : first + len(table)] = table
            self._changed_pieces.append(range(first, first + len(table)))
            first += len(table)

    def _write_reach(self, resident: Resident, rows: NDArray[np.float32]) -> None:
        first = self._reach_ranges.take(len(rows)) or 0
        self._reach = grown(self._reach, self._reach_ranges.end)
        self._reach[first : first + len(rows)] = rows
        self._changed_reach.append(range(first, first + len(rows)))
        resident.reach = first, len(rows)


def _mergeable_triangles(form: Form, shapes: list[tuple[int, int, int]]) -> int:
    chunk, traits = form.chunks[0], form.traits
    triangles = chunk.exact[1] // 3
    plain = shapes == [(0, 2, 1)] and traits.topology == "triangles" and not (traits.skin_sets or traits.morphs)
    small = triangles <= MOST_MERGED_TRIANGLES and chunk.packed.vertex_count <= 1 << MERGE_SHIFT
    return triangles if plain and small and form.effort == Effort.PLAIN else 0
