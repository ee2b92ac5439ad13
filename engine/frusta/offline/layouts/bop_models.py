"""An object as one of BOP's models: a PLY file in millimetres, with normals and vertex colours."""

import numpy as np

from frusta.offline.annotations.objects import SceneObject
from frusta.offline.annotations.poses import place
from frusta.scene.animation.skinning import posed_positions
from frusta.scene.base.colors import linear_from_srgb, srgb_from_linear
from frusta.scene.base.transforms import box_of, transform_points
from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph

MM = 1000.0
_VERTEX = np.dtype([("position", "<f4", 3), ("normal", "<f4", 3), ("color", "u1", 3)])
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])
_DIRECTIONS = 1024


def export_model(store: SceneGraph, item: SceneObject) -> tuple[bytes, dict[str, float]]:
    """Return an object's file, in the space of its pose, and its entry in ``models_info.json``."""
    rigid_from_world = np.linalg.inv(place(store, [item])[0].world_from_rigid)
    points: list[Array] = []
    colors, triangles = [], []
    for slot, matrix in zip(item.slots.tolist(), rigid_from_world @ store.slot_matrices(item.slots), strict=True):
        node = store.shape["node"].item(slot)
        own = store.mesh_registry[store.mesh_of.item(node)].vertices().triangles().astype(np.int64)
        triangles.append((own[:, ::-1] if np.linalg.det(matrix) < 0 else own) + sum(map(len, points)))
        points.append(transform_points(matrix, posed_positions(store, node)) * MM)
        colors.append(_colors(store, slot, node))

    positions, faces = np.concatenate(points), np.zeros(sum(map(len, triangles)), _FACE)
    faces["count"], faces["corners"] = 3, np.concatenate(triangles)
    vertices = np.zeros(len(positions), _VERTEX)
    vertices["position"], vertices["normal"] = positions, _normals(positions, faces["corners"])
    vertices["color"] = np.rint(255 * srgb_from_linear(np.clip(np.concatenate(colors), 0, 1)))
    header = [
        *("ply", "format binary_little_endian 1.0", f"element vertex {len(vertices)}"),
        *(f"property float {name}" for name in ("x", "y", "z", "nx", "ny", "nz")),
        *(f"property uchar {name}" for name in ("red", "green", "blue")),
        *(f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header\n"),
    ]
    low, high = box_of(positions).tolist()
    info = {"diameter": _diameter(positions)} | {f"min_{axis}": at for axis, at in zip("xyz", low, strict=True)}
    info |= {f"size_{axis}": end - at for axis, at, end in zip("xyz", low, high, strict=True)}
    return "\n".join(header).encode() + vertices.tobytes() + faces.tobytes(), info


def _colors(store: SceneGraph, slot: int, node: int) -> Array:
    """Return the linear base colour at each vertex."""
    vertices = store.mesh_registry[store.mesh_of.item(node)].vertices()
    material = store.material_registry[store.material_of.item(node)]
    tint = np.multiply(material.base_color[:3], store.appearance["color"][slot, :3])
    colors: Array = np.tile(tint, (len(vertices.positions), 1))
    if vertices.colors is not None:
        colors *= vertices.colors[:, :3]
    texture = material.base_color_texture
    uvs = vertices.uvs1 if texture and texture.uv_set else vertices.uvs
    if texture and uvs is not None and (pixels := texture.image.pixels) is not None:
        cos, sin = np.cos(np.radians(texture.rotation)), np.sin(np.radians(texture.rotation))
        moved = uvs * texture.scale @ np.array([(cos, -sin), (sin, cos)]) + texture.offset
        x, y = (_texels(*axis) for axis in zip(moved.T, texture.size, texture.wrap, strict=True))
        colors *= linear_from_srgb(pixels[y, x, :3] / 255)
    return colors


def _texels(at: Array, count: int, wrap: str) -> Array:
    if wrap != "clamp":
        at = 1 - np.abs(at % 2 - 1) if wrap == "mirror" else np.where(at == 1, 1, at % 1)
    return np.asarray(np.clip(at * count, 0, count - 1), np.intp)


def _normals(positions: Array, triangles: Array) -> Array:
    a, b, c = positions[triangles.T]
    normals = np.zeros_like(positions)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300))


def _diameter(points: Array) -> float:
    """Return the longest distance between two points. Of very many, only the outermost count: within 0.2%."""
    points = points - points.mean(axis=0)
    if len(points) > 2 * _DIRECTIONS:
        # A spiral spreads the directions evenly over half a sphere.
        z, turn = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS, np.arange(_DIRECTIONS) * np.pi * (3 - 5**0.5)
        directions = np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])
        reaches = (block @ points.T for block in np.split(directions, _DIRECTIONS // 8))
        points = points[np.concatenate([[*each.argmin(axis=1), *each.argmax(axis=1)] for each in reaches])]
    squares = (points * points).sum(axis=1)
    return float(np.sqrt(max((squares[:, None] + squares - 2 * points @ points.T).max(), 0)))
