"""Ray casts, sphere casts and box overlaps: down the index from nodes to instances to triangles."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.spatial.box_tree import Sweeps
from frusta.scene.spatial.caps import CapTree, Sections
from frusta.scene.spatial.clipping import IN_PLANE, clip_triangles
from frusta.scene.spatial.index import SpatialIndex, grouped
from frusta.scene.spatial.intersections import ray_frames, ray_hits, sphere_hits, touch_box
from frusta.scene.spatial.mesh_trees import MeshTree
from frusta.scene.storage.changes import distinct

_CROWD = 12  # of more objects than this, the nearer are tried first
_FEW_TRIANGLES = 192  # up to this many are tested sooner than a tree is searched
_RAYS = 1 << 12  # searched together
_BLOCK = 1 << 12  # triangles at a time, so that the temporaries stay in cache


@dataclass(frozen=True, eq=False)
class RayHits:
    """What `Scene.raycast` or `Scene.spherecast` met: one value for one ray, or arrays with a row for each.

    It is true if anything was hit.

    Attributes
    ----------
    id : int or (N,) uint32 array
        `node.id`, or an entry of `instances.ids`; 0 where nothing is hit.
    distance : float or (N,) array
        How far the ray or the sphere's centre went, in world units; infinity where nothing is hit.
    position, normal : (3,) or (N, 3) arrays
        The point of contact, and the unit normal there on the side that the ray came from; zeros where nothing is hit.
    triangle : int or (N,) int32 array
        In the source mesh; -1 on the cap of a cut, and where nothing is hit.
    """

    id: Any
    distance: Any
    position: Array
    normal: Array
    triangle: Any

    def __bool__(self) -> bool:
        return bool(np.count_nonzero(self.id))


class _Candidates(NamedTuple):
    """Pairs of a sweep and a slot whose box it meets. All the slots draw the same triangles."""

    mesh: MeshTree
    sweeps: Sweeps
    slots: Array
    matrices: Array  # the world from the triangles' space

    def slots_of(self, which: Array, triangles: Array) -> Array:
        """Whose some triangles are."""
        return self.mesh.slots.take(triangles) if isinstance(self.mesh, CapTree) else self.slots.take(which)


class Search(NamedTuple):
    """What a query may meet: the nodes of an up-to-date index that are on some layers and are not ignored."""

    store: SceneGraph
    spatial_index: SpatialIndex
    layers: int
    ignored: Array | None
    sections: Sections | None

    def cast(self, origins: Array, directions: Array, limits: Array, radius: float, back_faces: bool) -> RayHits:
        """The first contacts of N rays, or of spheres if there is a `radius`. The directions have unit length."""
        count, frames = len(origins), ray_frames(directions)
        vectors, normals = np.empty((count, 3, 3)), np.zeros((count, 3))
        vectors[:, 0], vectors[:, 1], vectors[:, 2] = origins, directions, radius
        nearest, slots, triangles = limits.copy(), np.zeros(count, np.intp), np.full(count, -1, np.int32)
        hit = np.zeros(count, bool)
        for found in self._candidates(vectors, limits):
            for which, numbers, corners in self._kept_triangles(found, frames, limits):
                hits, distances, towards = sphere_hits(corners, radius) if radius else ray_hits(corners)
                if not len(hits):
                    continue
                which = which.take(hits)
                rays = found.sweeps.numbers.take(which)
                if not back_faces:
                    distances[self._culled(found, which, frames[rays], towards)] = np.nan
                np.fmin.at(nearest, rays, distances)
                (best,) = (distances == nearest.take(rays)).nonzero()
                rays = rays.take(best)
                limits[rays], normals[rays] = np.maximum(distances.take(best), 0), towards.take(best, axis=0)
                met = numbers.take(hits.take(best))
                slots[rays], hit[rays] = found.slots_of(which.take(best), met), True
                triangles[rays] = -1 if isinstance(found.mesh, CapTree) else met

        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        normals /= (lengths if radius else np.copysign(lengths, -normals[:, 2]))[:, None]
        normals = (frames @ normals[..., None])[..., 0]
        positions = origins + directions * limits[:, None]
        if radius:
            positions -= normals * (radius + np.minimum(nearest, 0))[:, None]
        if not hit.all():
            limits[~hit], positions[~hit], normals[~hit] = np.inf, 0, 0
        return RayHits(self.store.appearance["id"][slots] * hit, limits, positions, normals, triangles)

    def overlap(self, centre: Array, half: Array, axes: Array) -> Array:
        """The sorted ids of all that has a point of a triangle in a box with edges along the columns of `axes`."""
        frames, limits, slots = np.linalg.inv(axes)[None], np.zeros(1), [np.empty(0, np.intp)]
        for found in self._candidates(np.array([[centre, (1, 1, 1), np.abs(axes) @ half]]), limits):
            if self.sections:
                for which, numbers, corners in self._kept_triangles(found, frames, limits):
                    slots.append(found.slots_of(which, numbers)[touch_box(corners, half)])
                continue
            # One vertex settles it for what lies wholly inside, which is most of what a large box finds.
            points = found.matrices[:, :3] @ np.append(found.mesh.positions[found.mesh.triangles[0, 0]], 1)
            touching = (np.abs((points - centre) @ frames[0].T) <= half).all(axis=1)
            (rest,) = (~touching).nonzero()
            unsettled = _Candidates(found.mesh, found.sweeps.take(rest), found.slots[rest], found.matrices[rest])
            for which, _, corners in _triangles(unsettled, frames, limits):
                touching[rest[which[touch_box(corners, half)]]] = True
                if touching.all():
                    break
            slots.append(found.slots[touching])
        return distinct(self.store.appearance["id"][np.concatenate(slots)])

    def _candidates(self, vectors: Array, limits: Array) -> Iterator[_Candidates]:
        for start in range(0, len(vectors), _RAYS):
            block = vectors[start : start + _RAYS]
            sweeps = Sweeps(np.arange(start, start + len(block)), block)
            if self.sections and (caps := self.sections.tree):
                matrices = np.tile(np.eye(4), (len(block), 1, 1))
                matrices[:, :3, 3] = caps.origin
                yield _Candidates(caps, sweeps, np.zeros(len(block), np.intp), matrices)
            yield from self._candidates_of(sweeps, limits)

    def _kept_triangles(self, found: _Candidates, frames: Array, limits: Array) -> Iterator[tuple[Array, Array, Array]]:
        """As `_triangles`, for the pieces that the section planes leave."""
        if self.sections is None:
            yield from _triangles(found, frames, limits)
            return
        planes, is_cap = self.sections.planes, isinstance(found.mesh, CapTree)
        origins = found.sweeps.vectors[:, 0]
        normals, lifts = (planes.normals @ np.linalg.inv(frames[found.sweeps.numbers])).mT, planes.heights(origins)
        for which, numbers, corners in _triangles(found, frames, limits):
            if is_cap:
                wanted = self._wanted(self.store.shape["node"][found.slots_of(which, numbers)])
                which, numbers, corners = which[wanted], numbers[wanted], corners[wanted]
            heights = corners @ normals[which] + lifts[which, None]
            sizes = np.abs(corners).max(axis=(1, 2)) * np.abs(normals[which]).max(axis=(1, 2))
            tolerances = IN_PLANE * sizes + 1e-15 * np.abs(origins[which]).max(axis=1)
            rows, pieces = clip_triangles(corners, heights, -tolerances if is_cap else tolerances)
            if len(rows):
                yield which[rows], numbers[rows], pieces

    def _wanted(self, rows: Array) -> Array:
        wanted: Array = self.store.layers_of[rows] & self.layers != 0
        if self.ignored is not None:
            wanted &= self.ignored.take(self.ignored.searchsorted(rows), mode="clip") != rows
        return wanted

    def _candidates_of(self, sweeps: Sweeps, limits: Array) -> Iterator[_Candidates]:
        store, index = self.store, self.spatial_index
        for which, rows, near in index.tree.search(sweeps, limits, _CROWD):
            wanted = self._wanted(rows)
            if not wanted.all():
                which, rows, near = which[wanted], rows[wanted], near[wanted]
            kinds = [places for _, places in grouped(index.kinds.take(rows))]
            for places in sorted(kinds, key=lambda places: near.item(places.item(0))):
                places = places[near.take(places) <= limits.take(sweeps.numbers.take(which.take(places)))]
                if not len(places):
                    continue
                chosen, row = sweeps.take(which.take(places)), rows.item(places.item(0))
                mesh, part = index.triangles_of(store, row), index.parts.get(row)
                if part is None:
                    nodes = rows.take(places)
                    yield _Candidates(mesh, chosen, store.own_slot.take(nodes), index.matrices.take(nodes, axis=0))
                    continue
                world = index.matrices[row : row + 1]
                for met, slots, _ in part.tree.search(chosen.into(world), limits, _CROWD):
                    yield _Candidates(mesh, chosen.take(met), slots, world @ part.matrices(store, slots))

    def _culled(self, found: _Candidates, which: Array, frames: Array, normals: Array) -> Array:
        """Whether each hit is on a back face that a renderer would not draw."""
        store = self.store
        if isinstance(found.mesh, CapTree):
            return np.asarray(normals[:, 2] * np.linalg.det(frames) > 0)
        rows = store.shape["node"][found.slots.take(which)]
        joints = store.joint_matrices(rows.item(0))
        matrices = found.matrices[which] if joints is None else joints[:1]
        behind = normals[:, 2] * np.linalg.det(frames) * np.where(np.linalg.det(matrices[:, :3, :3]) < 0, -1, 1) > 0
        culled: Array = behind & ~self.spatial_index.double_sided[store.material_of[rows]]
        return culled


def _triangles(found: _Candidates, frames: Array, limits: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the triangles that may be met: whose they are, their numbers, and their corners in the sweep's frame."""
    mesh, sweeps, _, matrices = found
    total = len(matrices) * len(mesh.triangles)
    if total <= _FEW_TRIANGLES:
        batches: Any = [np.divmod(np.arange(total), len(mesh.triangles))]
    else:
        batches = mesh.tree.search(sweeps.into(matrices), limits)
    frame_from_mesh = matrices[:, :3].copy()
    frame_from_mesh[:, :, 3] -= sweeps.vectors[:, 0]
    frame_from_mesh = np.ascontiguousarray((frames.take(sweeps.numbers, axis=0) @ frame_from_mesh).mT)
    for pairs, triangles, *_ in batches:
        for start in range(0, len(pairs), _BLOCK):
            which, numbers = pairs[start : start + _BLOCK], triangles[start : start + _BLOCK]
            corners = mesh.positions.take(mesh.triangles.take(numbers, axis=0), axis=0)
            moves = frame_from_mesh.take(which, axis=0)
            yield which, numbers, corners @ moves[:, :3] + moves[:, 3:]
