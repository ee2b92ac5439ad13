"""Caps: the faces that section planes leave where they cut closed solids. Renderers and queries share them."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from frusta.scene.base.values import UINT32_MAX, Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.spatial.clipping import IN_PLANE, Planes, crossing
from frusta.scene.spatial.index import SpatialIndex, grouped
from frusta.scene.spatial.intersections import ray_frames
from frusta.scene.spatial.mesh_trees import MeshTree
from frusta.scene.spatial.split_solids import SplitSolids, open_parts_with
from frusta.scene.spatial.trapezoids import fill
from frusta.scene.storage.rows import INTERNAL, NONE

_BLOCK = 1 << 21  # copies times triangles at a time
# Axes in a plane are turned by an odd angle, so that a model's edges and cracks do not line up with them.
_TURN = np.array([[np.cos(0.4), np.sin(0.4)], [-np.sin(0.4), np.cos(0.4)]])


class Caps(NamedTuple):
    """Trapezoids, not yet cut by the other planes. Where solids overlap the later shows, which is of the smaller."""

    corners: Array  # (N, 4, 3) from the anchor, anticlockwise as seen from the side that is cut away
    anchors: Array  # (N, 3) points of the plane
    slots: Array
    planes: Array
    areas: Array  # of the whole cut through the solid


_NO_CAPS = Caps(np.empty((0, 4, 3)), np.empty((0, 3)), np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


class _Copies(NamedTuple):
    """Slots that draw the same triangles, and whose boxes a plane passes through."""

    mesh: MeshTree
    slots: Array
    matrices: Array


class CapTree(MeshTree):
    """Caps as triangles about `origin`, for queries."""

    def __init__(self, caps: Caps, planes: Planes) -> None:
        self.origin, self.slots, self._earlier = caps.anchors[0], caps.slots.repeat(2), None
        corners, normals = caps.corners + (caps.anchors - self.origin)[:, None], planes.normals[caps.planes, None]
        # Each is lifted over the earlier ones by far less than can be measured, so that rays agree with pictures.
        lifts = np.cumsum(np.diff(caps.areas, prepend=0) != 0) * (1e-12 * np.abs(corners).max())
        heights = (corners * normals).sum(axis=2) + (planes.heights(self.origin)[caps.planes] - lifts)[:, None]
        self.positions = (corners - normals * heights[..., None]).reshape(-1, 3)
        self.triangles = (4 * np.arange(len(corners))[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)


class Sections:
    """A scene's caps, kept up to date. Only what has changed, or what a changed plane passes through, is cut again."""

    def __init__(self) -> None:
        self.caps, self.planes = _NO_CAPS, Planes(np.empty((0, 3)), np.empty((0, 3)), ())
        self._made_for: Hashable = None
        self._cuts: dict[Hashable, Caps] = {}
        self._split = SplitSolids()

    def __reduce__(self) -> tuple[Any, ...]:
        return Sections, ()

    @cached_property
    def tree(self) -> CapTree | None:
        """The caps' triangles, if there are any."""
        return CapTree(self.caps, self.planes) if len(self.caps.slots) else None

    def update(self, store: SceneGraph, index: SpatialIndex, planes: Planes) -> None:
        """Follow the scene and its planes. `caps` stays the same object unless they have changed."""
        made_for = store.changes.head, store.external_version, planes.points.tobytes(), planes.normals.tobytes()
        if self._made_for == (made_for, planes.capped):
            return
        cuts: dict[Hashable, Caps] = {}
        self._split.begin()
        for number in np.flatnonzero(planes.capped).tolist():
            index.update(store, UINT32_MAX, None)
            point, normal, stale = planes.points[number], planes.normals[number], {}
            for copies in _copies_cut(store, index, self._split, planes, number):
                key = number, *point, *normal, copies.mesh, copies.slots.tobytes(), copies.matrices.tobytes()
                cuts[key] = self._cuts.get(key, _NO_CAPS)
                if key not in self._cuts:
                    stale[key] = copies
            cuts.update(zip(stale, _cut(list(stale.values()), point, normal, number), strict=True))
        if cuts.keys() != self._cuts.keys():
            caps = Caps(*map(np.concatenate, zip(_NO_CAPS, *cuts.values(), strict=True)))
            # Areas that differ by rounding alone count as equal, wherever the solids stand.
            order = np.lexsort((caps.slots, -caps.areas.astype(np.float32)))
            self.caps = Caps(*(column[order] for column in caps))
            vars(self).pop("tree", None)
        self._cuts, self.planes, self._made_for = cuts, planes, (made_for, planes.capped)


def plane_axes(normals: Array) -> Array:
    """(N, 2, 3) axes in planes, right-handed with the normals. Trapezoids' level sides run along the first."""
    first = ray_frames(normals)[:, 0]
    axes: Array = _TURN @ np.stack([first, np.cross(normals, first)], axis=1)
    return axes


def _copies_cut(
    store: SceneGraph, index: SpatialIndex, joiner: SplitSolids, planes: Planes, number: int
) -> Iterator[_Copies]:
    # What a plane passes through is below it and below its reverse. The other planes may have cut it all away.
    points = np.append(planes.points, planes.points[number, None], axis=0)
    normals = np.append(planes.normals, -planes.normals[number, None], axis=0)
    rows = index.tree.below(points, normals, np.eye(4))
    materials, which = np.unique(store.material_of[rows], return_inverse=True)
    # Only the GPU knows where a vertex function puts a surface.
    fixed = [store.material_registry[each] for each in materials.tolist()]
    rows = rows[np.array([each.vertex is None and not each.shadow_catcher for each in fixed], bool)[which]]
    split: dict[tuple[int, ...], list[tuple[int, Array]]] = {}
    for _, places in grouped(index.kinds.take(rows)) if len(rows) else ():
        nodes = rows[places]
        row = nodes.item(0)
        mesh, part = index.triangles_of(store, row), index.parts.get(row)
        slots = store.own_slot[nodes] if part is None else part.tree.below(points, normals, index.matrices[row])
        if len(slots) and len(mesh.solids.numbers):
            yield _Copies(mesh, slots, _matrices(store, index, row, slots))
        if len(slots) and not mesh.solids.used.all():
            for node in nodes[(store.cpu_flags[nodes] & INTERNAL != 0) | (store.first_child[nodes] != NONE)].tolist():
                if len(parts := open_parts_with(store, index, node)) > 1:
                    split.setdefault(parts, []).append((node, slots))

    # A split solid's cap belongs to its first part.
    for parts, members in split.items():
        slots = store.own_slot[[parts[0]]]
        if parts[0] in index.parts:
            group = store.groups[store.parent_of.item(parts[0])]
            assert isinstance(group, RigidGroup)
            of_part = dict(zip(group.part_rows.tolist(), group.slots, strict=True))
            slots = of_part[parts[0]][np.any([np.isin(of_part[node], cut) for node, cut in members], axis=0)]
        if len((mesh := joiner.joined(store, index, parts)).solids.numbers):
            yield _Copies(mesh, slots, _matrices(store, index, parts[0], slots))


def _matrices(store: SceneGraph, index: SpatialIndex, row: int, slots: Array) -> Array:
    """The world from the triangles' space, for slots of an instance group's part `row`, or of plain nodes."""
    part = index.parts.get(row)
    matrices: Array = index.matrices[store.shape["node"][slots]]
    return matrices if part is None else matrices @ part.matrices(store, slots)


def _cut(groups: list[_Copies], point: Array, normal: Array, number: int) -> list[Caps]:
    """Return each group's caps. All are filled at once, as most are too small to be worth NumPy's steps."""
    if not groups:
        return []
    axes = plane_axes(normal[None])[0]
    firsts = np.cumsum([0, *(len(group.slots) for group in groups)])
    centres, blocks = [], []
    for group, first in zip(groups, firsts.tolist(), strict=False):
        middle, linear = group.mesh.centred[0], group.matrices[:, :3, :3]
        centres.append(linear @ middle + (group.matrices[:, :3, 3] - point))
        step = max(_BLOCK // len(group.mesh.solids.numbers), 1)
        for start in range(0, len(linear), step):
            block = slice(start, start + step)
            edges, copies, solids = _outlines(group.mesh, linear[block], centres[-1][block] @ normal, axes, normal)
            blocks.append((edges, (copies + first + start) << 32 | solids))
    quads, shapes = fill(*map(np.concatenate, zip(*blocks, strict=True)))

    copies, solids = shapes >> 32, np.unique(shapes, return_inverse=True)[1]
    widths = quads[:, 1, 0] - quads[:, 0, 0] + quads[:, 2, 0] - quads[:, 3, 0]
    areas = np.bincount(solids, widths * (quads[:, 2, 1] - quads[:, 1, 1]) / 2)[solids]
    anchors = point + np.concatenate(centres)[copies] @ axes.T @ axes
    slots = np.concatenate([group.slots for group in groups], dtype=np.intp)[copies]
    caps, ends = Caps(quads @ axes, anchors, slots, np.full(len(slots), number), areas), copies.searchsorted(firsts)
    return [Caps(*(column[start:end] for column in caps)) for start, end in pairwise(ends)]


def _outlines(mesh: MeshTree, linear: Array, lifts: Array, axes: Array, normal: Array) -> tuple[Array, Array, Array]:
    """The (N, 2, 2) edges along which a plane cuts some copies' solids, with the copy and the solid of each."""
    solids, (_, points, size) = mesh.solids, mesh.centred
    heights = normal @ linear @ points.T + lifts[:, None]
    reach = np.abs(linear).max(axis=(1, 2)) * size
    cut = heights >= -2 * IN_PLANE * reach[:, None]
    a, b, c = (cut.take(row, axis=1) for row in solids.triangles)
    copies, triangles = ((a != b) | (a != c)).nonzero()
    corners, rows = solids.triangles[:, triangles].T, np.arange(len(copies))
    cut = cut[copies[:, None], corners]
    following = cut[:, [1, 2, 0]]
    # Seen from outside, a triangle's edges go down through the plane on the left and up on the right.
    down, up = (cut & ~following).argmax(axis=1), (following & ~cut).argmax(axis=1)
    kept, gone = corners[rows, [(down + 1) % 3, up]].T.ravel(), corners[rows, [down, (up + 1) % 3]].T.ravel()
    twice = copies.repeat(2)
    ends = crossing(points[kept], points[gone], heights[twice, kept], heights[twice, gone])
    edges = ((axes @ linear)[twice] * ends[:, None]).sum(axis=2).reshape(-1, 2, 2)
    return edges, copies, solids.numbers[triangles]
