"""The arrays of the built-in shapes: (positions, indices, normals, uvs)."""

import numpy as np

from frusta.scene.base.values import Array

ShapeArrays = tuple[Array, Array, Array, Array]


def box(size: Array) -> ShapeArrays:
    """A box with four vertices a side, each side showing the whole texture upright."""
    outward = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)], float)
    up = np.array([(0, 1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1), (0, 1, 0), (0, 1, 0)], float)
    uvs, indices = grid(1, 1)
    across, down = uvs[:, :1] - 0.5, uvs[:, 1:] - 0.5
    positions = outward[:, None] / 2 + across * np.cross(up, outward)[:, None] - down * up[:, None]
    indices = (indices + 4 * np.arange(6)[:, None, None]).reshape(-1, 3)
    return positions.reshape(-1, 3) * size, indices, np.repeat(outward, 4, axis=0), np.tile(uvs, (6, 1))


def plane(width: float, depth: float, segments: int) -> ShapeArrays:
    """A rectangle in XZ that faces +Y, with the texture's top towards -Z."""
    uvs, indices = grid(segments, segments)
    positions = np.insert((uvs - 0.5) * (width, depth), 1, 0, axis=1)
    return positions, indices, np.tile((0.0, 1.0, 0.0), (len(uvs), 1)), uvs


def sphere(radius: float, segments: int, rings: int) -> ShapeArrays:
    """A sphere of meridians and parallels, for an equirectangular texture whose middle faces +Z."""
    uvs, indices = grid(segments, rings)
    # The seam and the poles are made exact, so that their repeated vertices coincide.
    longitude, polar = (uvs[:, 0] % 1 - 0.5) * 2 * np.pi, uvs[:, 1] * np.pi
    ring = np.sin(polar) * (uvs[:, 1] < 1)
    normals = np.stack([ring * np.sin(longitude), np.cos(polar), ring * np.cos(longitude)], axis=1)
    return normals * radius, indices[(ring[indices] == 0).sum(axis=1) < 2], normals, uvs


def grid(columns: int, rows: int) -> tuple[Array, Array]:
    """The UVs and triangles of a grid of squares, row by row from the top left."""
    uvs = np.stack(np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1)), axis=-1).reshape(-1, 2)
    top_left = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    below = columns + 1
    return uvs, (top_left + np.array([0, below, below + 1, 0, below + 1, 1])).reshape(-1, 3)
