"""What the viewer works out about a scene: its unit, its totals and its skeletons."""

from typing import NamedTuple

import numpy as np

from frusta.formats.units import UNITS, unit_symbol
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.splats import Splats
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE
from frusta.viewer.state.edges import EDGE_MATERIAL

_MOST_JOINTS = 1000


class Totals(NamedTuple):
    """What some slots draw, hidden or not. Each copy of a mesh counts."""

    instances: int
    triangles: int
    points: int
    splats: int
    meshes: int
    materials: int
    point_meshes: list[Mesh]
    point_materials: list[Material]


def totals(scene: Scene, ids: np.ndarray | None = None) -> Totals:
    """Count what has one of these ids, or else everything but debug lines and the viewer's edges."""
    store = scene.store
    rows, slot_ids = store.shape["node"][: store.slot_count], store.appearance["id"][: store.slot_count]
    copies = np.bincount(rows[(rows != NONE) & (slot_ids != 0 if ids is None else np.isin(slot_ids, ids))])
    edges = [index for index, material in enumerate(store.materials) if material is EDGE_MATERIAL]
    rows = np.flatnonzero(copies)
    rows = rows[~np.isin(store.material_of[rows], edges)]
    per_mesh = np.bincount(store.mesh_of[rows], copies[rows]).astype(np.int64)
    used = {index: store.mesh_registry[index] for index in np.flatnonzero(per_mesh).tolist()}
    dots = {index: mesh for index, mesh in used.items() if mesh.topology == "points"}
    points = {index: mesh for index, mesh in dots.items() if not isinstance(mesh, Splats)}
    point_materials = np.unique(store.material_of[rows[np.isin(store.mesh_of[rows], list(points))]])
    return Totals(
        int(per_mesh.sum()),
        sum(per_mesh.item(index) * mesh.triangle_count for index, mesh in used.items()),
        sum(per_mesh.item(index) * len(mesh.positions) for index, mesh in points.items()),
        sum(per_mesh.item(index) * len(mesh.positions) for index, mesh in dots.items() if index not in points),
        len(used),
        len(np.unique(store.material_of[rows])),
        list(points.values()),
        [store.material_registry[index] for index in point_materials.tolist()],
    )


def scene_unit(scene: Scene) -> float | None:
    """Return the metres in one world unit, if the scene's models all declare one and, as placed, agree on it."""
    store = scene.store
    declared = [placement.unit for placement in store.placements.values()]
    if not declared or None in declared:
        return None
    scales = np.linalg.norm(store.world_matrices(list(store.placements))[:, :3, :3], axis=1)
    with np.errstate(divide="ignore"):
        units = np.array(declared)[:, None] / scales
    unit = float(units[0, 0])
    # A model in millimetres that is placed at 0.001 makes a world in metres. One placed at 3 is just larger.
    meant = np.allclose(scales, 1) or unit_symbol(unit) in UNITS
    return unit if meant and np.allclose(units, unit, atol=0) else None


def skeleton(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """Return the (N, 3) world positions of the visible joints of skins and robots, and the (M, 2, 3) bones."""
    store = scene.store
    links = [link for each in store.placements.values() if each.joints for link in each.joints.links.values()]
    rows = np.unique(store.joints["node"][: store.joint_count])
    rows = np.union1d(rows[rows != NONE], [row for row, serial in links if store.serials[row] == serial]).astype(int)
    rows = rows[store.visible_in_tree(rows)][:_MOST_JOINTS]
    if not len(rows):
        return np.empty((0, 3)), np.empty((0, 2, 3))
    parents = store.parent_of[rows]
    while (between := (parents != NONE) & ~np.isin(parents, rows)).any():
        parents[between] = store.parent_of[parents[between]]
    joints, joined = store.world_matrices(rows)[:, :3, 3], parents != NONE
    return joints, np.stack([joints[np.searchsorted(rows, parents[joined])], joints[joined]], axis=1)
