"""Meshes for URDF's shapes. All are centred, and the round ones lie along Z."""

from xml.etree.ElementTree import Element

import numpy as np

from frusta.errors import LoadError
from frusta.formats.urdf.elements import numbers
from frusta.scene.assets import shapes
from frusta.scene.assets.mesh import Mesh

PRIMITIVES = ("box", "sphere", "cylinder", "capsule")
_SEGMENTS = 48


def primitive_size(element: Element) -> tuple[float, ...]:
    """A box's edges, or a radius and, but for a sphere, a length."""
    if element.tag == "box":
        size = numbers(element, "size", 3)
    else:
        size = numbers(element, "radius", 1) + (() if element.tag == "sphere" else numbers(element, "length", 1))
    if min(size) < 0:
        raise LoadError(f"its {element.tag} has a negative size")
    return size


def primitive_mesh(kind: str, size: tuple[float, ...]) -> Mesh:
    """The mesh for a shape of the size that `primitive_size` gave."""
    if kind == "box":
        return Mesh(*shapes.box(np.array(size)), name=kind)
    radius, half = size[0], sum(size[1:]) / 2
    # The outline from top to bottom: its distance from the axis and its height, then its normal's.
    if kind == "cylinder":
        top = np.array([(0, half, 0, 1), (radius, half, 0, 1), (radius, half, 1, 0)])
    else:
        angles = np.linspace(0, np.pi / 2, _SEGMENTS // 4 + 1)
        out, up = np.sin(angles), np.cos(angles).round(12)
        top = np.column_stack([radius * out, half + radius * up, out, up])
    outline = np.concatenate([top, top[::-1] * (1, -1, 1, -1)])
    uvs, indices = shapes.grid(_SEGMENTS, len(outline) - 1)
    rows, turn = np.repeat(outline, _SEGMENTS + 1, axis=0), uvs[:, 0] % 1 * 2 * np.pi
    positions, normals = (
        np.column_stack([out * np.cos(turn), out * np.sin(turn), up]) for out, up in (rows.T[:2], rows.T[2:])
    )
    along = np.concatenate([[0], np.hypot(*np.diff(outline[:, :2], axis=0).T).cumsum()])
    uvs[:, 1] = np.repeat(along / (along[-1] or 1), _SEGMENTS + 1)
    corners = positions[indices]
    has_area = (corners != np.roll(corners, 1, axis=1)).any(axis=2).all(axis=1)
    return Mesh(positions, indices[has_area], normals, uvs, name=kind)
