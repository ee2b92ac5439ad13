"""Optical flow, worked out in float64 from a frame's depth and what each pixel shows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.render.shading.variants import vertex_inputs
from frusta.scene.animation.skinning import posed_positions
from frusta.scene.assets.vertices import Vertices
from frusta.scene.base.transforms import transform_points
from frusta.scene.camera import Array, Camera, Size
from frusta.scene.scene import Scene
from frusta.scene.spatial.reaches import reach_of
from frusta.scene.storage.rows import NONE


class Moment:
    """Where everything in a scene is now, and the camera. Later edits of the scene do not reach it.

    Pass one as ``render(..., outputs=("flow",), flow_to=moment)``. Making one costs time in proportion to the scene.
    """

    def __init__(self, scene: Scene, camera: Camera) -> None:
        if not isinstance(scene, Scene) or not isinstance(camera, Camera):
            raise TypeError(f"Moment takes a Scene and a Camera, not {type(scene).__name__}, {type(camera).__name__}")
        store = scene.store
        self.camera = camera
        self._nodes = store.shape["node"][: store.slot_count].copy()
        self._ids = store.appearance["id"][: store.slot_count].copy()
        live = np.flatnonzero(self._nodes != NONE)
        self._world_from_local = np.zeros((store.slot_count, 3, 4))
        self._world_from_local[live] = store.slot_matrices(live)[:, :3]
        for external in store.external.values():  # only the GPU knows where these are
            self._world_from_local[external.slots] = np.nan

        nodes = store.nodes[: store.node_count]
        self._meshes = nodes["mesh"].copy()
        self._geometry = {i: (m.vertices(), m.origin) for i, m in enumerate(store.meshes) if m is not None}
        posed = (nodes["mesh"] != NONE) & ((nodes["joints"] != NONE) | (nodes["morphs"] != NONE))
        self._posed = {int(node): posed_positions(store, int(node)) for node in np.flatnonzero(posed)}
        self._materials = nodes["material"].copy()
        self._functions = {i: vertex_inputs(m) for i, m in enumerate(store.materials) if m and reach_of(m)}
        self._custom = store.extras.read(slice(0, store.slot_count * bool(self._functions)), "custom")

    def _displaced_otherwise(self, node: int, slots: NDArray[Any], other: "Moment") -> NDArray[Any]:
        """Whether a vertex function moves each of a node's slots differently in the other moment."""
        mine, theirs = (moment._functions.get(int(moment._materials[node])) for moment in (self, other))
        if mine is None or mine != theirs:
            return np.full(len(slots), mine != theirs)
        return np.asarray((self._custom[slots] != other._custom[slots]).any(axis=1))

    def _surface(self, node: int) -> tuple[Vertices, Array]:
        """A node's vertices, and their positions in its own space."""
        vertices, origin = self._geometry[int(self._meshes[node])]
        return vertices, self._posed[node] if node in self._posed else vertices.positions + origin

    def _same_surface(self, node: int, other: "Moment") -> bool:
        mine, theirs = (moment._geometry[int(moment._meshes[node])][0] for moment in (self, other))
        return mine is theirs and node not in self._posed and node not in other._posed


def flow_between(
    now: Moment,
    other: Moment | Camera,
    depth: NDArray[np.float32],
    slot: NDArray[np.uint32],
    triangle: NDArray[np.int32],
    size: Size,
) -> NDArray[np.float32]:
    """How far, in pixels, the surface seen at each pixel of `now` has to go to be where it is in `other`.

    The background is 0. What the other camera's lens cannot see, a GPU buffer places, or a vertex function moves
    between the two, is NaN. An object that the other moment lacks counts as standing still. In a panorama, flow goes
    the shorter way round.
    """
    rows, columns = np.nonzero(slot)
    points = now.camera.unproject(np.column_stack([columns, rows, depth[rows, columns]]), size)
    if isinstance(other, Moment):
        _follow(points, slot[rows, columns].astype(np.intp) - 1, triangle[rows, columns], now, other)
    camera = other.camera if isinstance(other, Moment) else other
    flow = np.zeros((*depth.shape, 2), np.float32)
    if len(points):
        motion = camera.project(points, size)[:, :2] - np.column_stack([columns, rows])
        if camera.lens == now.camera.lens == "equirectangular":
            turn_px = 2 * np.pi * camera.intrinsics(size)[0, 0]
            motion[:, 0] -= turn_px * np.round(motion[:, 0] / turn_px)
        flow[rows, columns] = np.where(abs(motion) < 1e-6, 0, motion)  # what stands still is exactly still
    return flow


def _follow(points: Array, slots: NDArray[Any], triangles: NDArray[Any], now: Moment, other: Moment) -> None:
    """Move `points` from where they are in `now` to where they are in `other`."""
    pixels = np.flatnonzero(slots < len(other._ids))
    seen = slots[pixels]
    pixels = pixels[(now._ids[seen] == other._ids[seen]) & (now._nodes[seen] == other._nodes[seen])]
    pixels = pixels[np.argsort(now._nodes[slots[pixels]], kind="stable")]
    seen, start = slots[pixels], points[pixels]

    distinct, which = np.unique(seen, return_inverse=True)
    before, after = now._world_from_local[distinct], other._world_from_local[distinct]
    # The pseudo-inverse also serves objects that are scaled flat.
    linear = after[:, :, :3] @ np.linalg.pinv(np.nan_to_num(before[:, :, :3]))
    points[pixels] = np.einsum("nij,nj->ni", linear[which], start - before[which, :, 3]) + after[which, :, 3]

    nodes, firsts = np.unique(now._nodes[seen], return_index=True)
    for node, first, last in zip(nodes.tolist(), firsts, [*firsts[1:], len(seen)], strict=False):
        run: Any = slice(first, last)
        unknown = now._displaced_otherwise(node, seen[run], other)
        start[run][unknown] = points[pixels[run][unknown]] = np.nan
        if now._same_surface(node, other):
            continue
        (vertices, positions), (vertices_after, positions_after) = now._surface(node), other._surface(node)
        faces, faces_after = vertices.triangles(), vertices_after.triangles()
        if not len(faces) or len(faces) != len(faces_after):
            continue
        run = first + np.flatnonzero(triangles[pixels[run]] >= 0)  # a cap moves with its object as a whole
        shown = triangles[pixels[run]]
        corners = transform_points(before[which[run], None], positions[faces[shown]])
        corners_after = transform_points(after[which[run], None], positions_after[faces_after[shown]])
        weights = _barycentrics(start[run], corners)
        points[pixels[run]] = start[run] + np.einsum("nc,nci->ni", weights, corners_after - corners)


def _barycentrics(points: Array, corners: Array) -> Array:
    first, second, offset = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], points - corners[:, 0]
    normal = np.cross(first, second)
    normal /= np.maximum((normal * normal).sum(axis=1, keepdims=True), 1e-300)
    u, v = (np.cross(offset, second) * normal).sum(axis=1), (np.cross(first, offset) * normal).sum(axis=1)
    # Rounded depth can put a point beside a sliver, where the weights would grow without bound.
    weights = np.clip(np.column_stack([1 - u - v, u, v]), 0, None)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
