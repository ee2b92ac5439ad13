"""Geometry on many points at once.

The long axis comes last, where NumPy is fastest: points are (3, N), triangles are (3, T) point numbers, and the
corners of triangles are (corner, axis, T).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

NEXT = [1, 2, 0]
PREVIOUS = [2, 0, 1]
TINY = 1e-30


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products over the second-last axis."""
    result: Floats = np.einsum("...ij,...ij->...j", a, b)
    return result


def cross(a: Floats, b: Floats) -> Floats:
    """Cross products over the second-last axis."""
    result = np.empty(np.broadcast_shapes(a.shape, b.shape), a.dtype)
    for axis, (i, j) in enumerate(zip(NEXT, PREVIOUS, strict=True)):
        np.subtract(a[..., i, :] * b[..., j, :], a[..., j, :] * b[..., i, :], out=result[..., axis, :])
    return result


def unit(a: Floats) -> Floats:
    """Vectors of length one; zero stays zero."""
    result: Floats = a / np.sqrt(dot(a, a) + TINY)[..., None, :]
    return result


def corners_of(points: Floats, triangles: Ints) -> Floats:
    """The (corner, axis, T) coordinates of triangles."""
    result = np.empty((3, len(points), triangles.shape[1]), points.dtype)
    for corner in range(3):
        np.take(points, triangles[corner], axis=1, out=result[corner], mode="clip")
    return result


def area_normals(corners: Floats) -> Floats:
    """Normals as long as twice their triangle's area."""
    return cross(corners[1] - corners[0], corners[2] - corners[0])


def nearest_weights(points: Floats, corners: Floats) -> Floats:
    """Barycentric weights of the point of each triangle that is nearest to the matching point.

    Rounding can only move the answer within the triangle, so a distance taken from it is never too small.
    """
    ab, ac, ap = corners[1] - corners[0], corners[2] - corners[0], points - corners[0]
    bc, normal = ac - ab, cross(ab, ac)
    turned = cross(ap, normal) / (dot(normal, normal) + TINY)
    b, c = -dot(turned, ac), dot(turned, ab)
    on_ab = np.clip(dot(ap, ab) / (dot(ab, ab) + TINY), 0, 1)
    on_ac = np.clip(dot(ap, ac) / (dot(ac, ac) + TINY), 0, 1)
    on_bc = np.clip(dot(ap - ab, bc) / (dot(bc, bc) + TINY), 0, 1)
    b = np.clip(b, 0, 1)
    c = np.minimum(np.maximum(c, 0), 1 - b)
    gap = ap - b * ab - c * ac
    best = dot(gap, gap)
    zero = np.float32(0)
    for gap, edge_b, edge_c in (
        (ap - on_ab * ab, on_ab, zero),
        (ap - on_ac * ac, zero, on_ac),
        (ap - ab - on_bc * bc, 1 - on_bc, on_bc),
    ):
        squared = dot(gap, gap)
        closer = squared < best
        b, c, best = np.where(closer, edge_b, b), np.where(closer, edge_c, c), np.minimum(squared, best)
    return np.array([1 - b - c, b, c])


def blend(weights: Floats, corners: Floats) -> Floats:
    """Values at barycentric weights."""
    result: Floats = np.einsum("cn,can->an", weights, corners)
    return result


def distance_to(points: Floats, corners: Floats) -> Floats:
    """Distance from each point to the matching triangle."""
    gap = points - blend(nearest_weights(points, corners), corners)
    return np.sqrt(dot(gap, gap))


def stable_order(keys: Ints) -> Ints:
    """A stable argsort of keys below 2**32, as one sort of plain integers, which is several times faster."""
    packed = keys.astype(np.uint64) << np.uint64(32) | np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    return (packed & np.uint64(0xFFFFFFFF)).astype(np.intp)


def renumber(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct numbers in rising order, and `numbers` as positions in that list."""
    flat = numbers.ravel()
    order = stable_order(flat)
    ranked = flat[order]
    first = np.ones(len(flat), bool)
    first[1:] = ranked[1:] != ranked[:-1]
    compact = np.empty(len(flat), np.intp)
    compact[order] = np.cumsum(first) - 1
    return ranked[first].astype(np.intp), compact.reshape(numbers.shape)


def least_of_each(groups: Ints, values: Floats, count: int) -> tuple[Floats, Ints]:
    """Each group's least value, and the last position that holds it; infinity and -1 for an empty group."""
    least = np.full(count, np.inf, values.dtype)
    np.minimum.at(least, groups, values)
    holders = np.flatnonzero(values == least[groups])
    where = np.full(count, -1, np.intp)
    np.maximum.at(where, groups[holders], holders)
    return least, where
