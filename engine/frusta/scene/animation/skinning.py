"""Morphs and skins on the CPU, for bounds and picking. Pictures are deformed on the GPU."""

import numpy as np

from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import Vertices
from frusta.scene.base.transforms import transform_points
from frusta.scene.base.values import Array
from frusta.scene.storage.store import Store


def deform(positions: Array, source: Mesh | Vertices, weights: Array | None, joint_matrices: Array | None) -> Array:
    """Float64 `positions` of `source` after its morph targets and then its skin."""
    positions = np.asarray(positions, np.float64)
    if weights is not None:
        for target, weight in zip(source.morphs, weights.tolist(), strict=True):
            if weight:
                positions = positions + weight * target.positions
    if joint_matrices is None or source.joints is None or source.weights is None:
        return positions
    # Relative to one joint, or the weights' rounding would be multiplied by the distance from the origin.
    anchor = joint_matrices[0, :3, 3]
    relative = joint_matrices[:, :3].copy()
    relative[:, :, 3] -= anchor
    blended = np.einsum("vk,vkm->vm", source.weights, relative.reshape(-1, 12).take(source.joints, axis=0))
    result: Array = transform_points(blended.reshape(-1, 3, 4), positions) + anchor
    return result


def max_morph_offset(mesh: Mesh) -> Array:
    """How far along each axis the morph targets together can move a vertex, at weights from -1 to 1."""
    total = sum((np.abs(target.positions) for target in mesh.morphs), np.zeros((1, 3)))
    reach: Array = total.max(axis=0)
    return reach


def joint_boxes(mesh: Mesh) -> tuple[Array, Array]:
    """The joints that move any vertex, and the (J, 2, 3) box round the vertices of each."""
    assert mesh.joints is not None and mesh.weights is not None
    vertex, column = np.nonzero(mesh.weights)
    joints = mesh.joints[vertex, column]
    order = np.argsort(joints, kind="stable")
    used, starts = np.unique(joints[order], return_index=True)
    points = mesh.positions[vertex[order]].astype(np.float64)
    return used, np.stack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)], axis=1)


def posed_positions(store: Store, node_row: int) -> Array:
    """The (V, 3) float64 positions of a node's `mesh.vertices()` after morphs and skin, in the node's space."""
    mesh, joints = store.mesh_registry[store.mesh_of.item(node_row)], store.joint_matrices(node_row)
    if joints is not None:
        world = store.world_matrices([node_row])[0]
        joints[:, :3] = np.linalg.pinv(world[:3, :3]) @ (joints[:, :3] - world[:3] * (0, 0, 0, 1))
    vertices = mesh.vertices()
    return deform(vertices.positions + mesh.origin, vertices, store.morph_weights(node_row), joints)
