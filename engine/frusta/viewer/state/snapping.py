"""Finding the point to measure from: the vertex near the cursor, or else the surface under it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frusta.render.readback.pick import Hit
from frusta.scene.animation.skinning import posed_positions
from frusta.scene.base.transforms import transform_points
from frusta.scene.camera import Camera
from frusta.scene.instancing.restyling import own_rows
from frusta.scene.scene import Scene

SNAP_PX = 12.0
#: Where to pick, from the cursor. A corner is often on an outline, and the cursor just outside it.
PROBES_PX = ((0.0, 0.0), (-6.0, -6.0), (6.0, -6.0), (-6.0, 6.0), (6.0, 6.0))
_BLOCK = 1 << 18


class Snap(NamedTuple):
    """A world position on the object with an id."""

    id: int
    position: np.ndarray
    on_vertex: bool


def nearest_vertex(
    scene: Scene, hits: Sequence[Hit], camera: Camera, size: tuple[int, int], cursor: tuple[float, float]
) -> Snap | None:
    """Return the vertex of what was hit that shows nearest to a pixel, if any is within `SNAP_PX` and not cut away."""
    best, least_px = None, SNAP_PX
    planes = [plane for plane in scene.section_planes if plane.enabled]
    for hit in {(hit.id, hit.triangle): hit for hit in reversed(hits)}.values():
        for vertex in _vertices_at(scene, hit):
            x, y, depth = camera.project(vertex, size)
            off_px = float(np.hypot(x - cursor[0], y - cursor[1]))
            cut = any((vertex - plane.point) @ plane.normal > 1e-6 * depth for plane in planes)
            if depth > 0 and off_px < least_px and not cut:
                best, least_px = Snap(hit.id, vertex, True), off_px
    return best


def _vertices_at(scene: Scene, hit: Hit) -> np.ndarray:
    """Return the corners of the triangle that was hit, or the nearest vertex of points and lines."""
    store, found = scene.store, [np.empty((0, 3))]
    if hit.object is None:
        return found[0]
    row = hit.object._live_row()
    if hit.index is None:
        slots = store.slots_of(own_rows(store, row))
    else:
        slots = store.groups[row].slots_at(store, np.array([hit.index]))
    for node, matrix in zip(store.shape["node"][slots].tolist(), store.slot_matrices(slots), strict=True):
        mesh = store.mesh_registry[store.mesh_of.item(node)]
        if mesh.triangle_count and not 0 <= hit.triangle < mesh.triangle_count:
            continue
        if store.joint_length[node] or store.weight_length[node]:
            positions, origin = posed_positions(store, node), np.zeros(3)
        elif mesh.triangle_count:
            positions, origin = mesh.vertices().positions, np.asarray(mesh.origin, float)
        else:
            positions, origin = mesh.positions, np.zeros(3)
        if mesh.triangle_count:
            chosen = mesh.vertices().triangles()[hit.triangle]
        else:
            chosen = [_nearest(positions, np.linalg.pinv(matrix[:3, :3]) @ (hit.position - matrix[:3, 3]))]
        found.append(transform_points(matrix, positions[chosen] + origin))
    # The parts of one object share its id, and the one that was hit is the one that is there.
    return min(found[1:], key=lambda corners: _distance_to_box(hit.position, corners), default=found[0])


def _nearest(positions: np.ndarray, point: np.ndarray) -> int:
    best = []
    for start in range(0, len(positions), _BLOCK):
        offsets = positions[start : start + _BLOCK] - point
        squares = np.einsum("ij,ij->i", offsets, offsets)
        best.append((squares.min(), start + int(squares.argmin())))
    return min(best)[1]


def _distance_to_box(point: np.ndarray, corners: np.ndarray) -> float:
    return float(np.linalg.norm(point - np.clip(point, corners.min(axis=0), corners.max(axis=0))))
