"""Geometry on many points at once.

The long axis comes last, where NumPy is fastest: points are (3, N), triangles are (3, T) point numbers, and the
corners of triangles are (corner, axis, T).
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
_Scalar = TypeVar("_Scalar", bound=np.generic)

NEXT = np.array([1, 2, 0])
PREVIOUS = np.array([2, 0, 1])
TINY = 1e-30


def gather(values: NDArray[_Scalar], numbers: Ints) -> NDArray[_Scalar]:
    """``values[..., numbers]``, by the fastest of NumPy's ways."""
    return values.take(numbers, axis=-1, mode="wrap")


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products over the second-last axis."""
    result: Floats = np.einsum("...ij,...ij->...j", a, b)
    return result


def cross(a: Floats, b: Floats) -> Floats:
    """Cross products over the second-last axis."""
    x, y, z, u, v, w = a[..., 0, :], a[..., 1, :], a[..., 2, :], b[..., 0, :], b[..., 1, :], b[..., 2, :]
    result = np.empty(np.broadcast(a, b).shape, a.dtype)
    np.subtract(y * w, z * v, out=result[..., 0, :])
    np.subtract(z * u, x * w, out=result[..., 1, :])
    np.subtract(x * v, y * u, out=result[..., 2, :])
    return result


def unit(a: Floats) -> Floats:
    """Vectors of length one; zero stays zero."""
    result: Floats = a / np.sqrt(dot(a, a) + TINY)[..., None, :]
    return result


def corners_of(points: Floats, triangles: Ints) -> Floats:
    """The (corner, axis, T) coordinates of triangles."""
    result = np.empty((3, len(points), triangles.shape[1]), points.dtype)
    for corner in range(3):
        points.take(triangles[corner], axis=1, out=result[corner], mode="wrap")
    return result


def area_normals(corners: Floats) -> Floats:
    """Normals as long as twice their triangle's area."""
    return cross(corners[1] - corners[0], corners[2] - corners[0])


def nearest_weights(points: Floats, corners: Floats) -> Floats:
    """Barycentric weights of the point of each triangle that is nearest to the matching point."""
    along, b, c, squared = _nearest_places(points, corners)
    # Products with masks are several times faster than `np.where`.
    least = squared.min(axis=0)
    wins = squared == least
    wins[1] &= ~wins[0]
    wins[2] &= ~(wins[0] | wins[1])
    wins[3] = ~wins[:3].any(axis=0)
    along *= wins[:3]
    weights: Floats = wins[:3] - along + along[PREVIOUS] + np.array([1 - b - c, b, c]) * wins[3]
    return weights


def _nearest_places(points: Floats, corners: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The nearest place along each edge, two weights of the nearest inside, and the four squared distances.

    Rounding can only move a place within the triangle, so a distance is never too small.
    """
    gaps = np.empty((4, *corners.shape[1:]), np.result_type(points, corners))
    offsets, edges = np.subtract(points, corners, out=gaps[:3]), corners[NEXT] - corners
    normal = cross(edges[2], edges[0])
    turned = cross(offsets[0], normal)
    b, c = weights = dot(edges[::-2], turned) / (dot(normal, normal) + TINY)
    np.maximum(weights, 0, out=weights)
    np.minimum(b, 1, out=b)
    np.minimum(c, 1 - b, out=c)
    np.add(offsets[0] - b * edges[0], c * edges[2], out=gaps[3])
    along = dot(offsets, edges) / (dot(edges, edges) + TINY)
    np.minimum(np.maximum(along, 0, out=along), 1, out=along)
    edges *= along[:, None]
    offsets -= edges
    return along, b, c, dot(gaps, gaps)


def blend(weights: Floats, corners: Floats) -> Floats:
    """Values at barycentric weights."""
    result: Floats = np.einsum("cn,can->an", weights, corners)
    return result


def distance_to(points: Floats, corners: Floats) -> Floats:
    """Distance from each point to the matching triangle."""
    squared: Floats = _nearest_places(points, corners)[3].min(axis=0)
    return np.sqrt(squared)


def stable_order(keys: Ints) -> Ints:
    """A stable argsort of keys below 2**32, as one sort of plain integers, which is several times faster."""
    packed = keys.astype(np.uint64) << np.uint64(32) | np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    return (packed & np.uint64(0xFFFFFFFF)).astype(np.intp)


def renumber(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct row numbers in rising order, and `numbers` as positions in that list."""
    flat = numbers.ravel().astype(np.intp, copy=False)
    if not len(flat):
        return flat, flat.reshape(numbers.shape)
    # Only the entries that are named are ever touched, so a long table costs nothing.
    table, places = np.empty(flat.max() + 1, np.int32), np.arange(len(flat), dtype=np.int32)
    table[flat] = places
    distinct = np.sort(flat.compress(table.take(flat) == places))
    table[distinct] = places[: len(distinct)]
    return distinct, table.take(flat).astype(np.intp).reshape(numbers.shape)


def least_of_each(groups: Ints, values: Floats, count: int) -> tuple[Floats, Ints]:
    """Each group's least value, and the last position that holds it; infinity and -1 for an empty group."""
    least = np.full(count, np.inf, values.dtype)
    np.minimum.at(least, groups, values)
    holders = np.flatnonzero(values == least[groups])
    where = np.full(count, -1, np.intp)
    np.maximum.at(where, groups[holders], holders)
    return least, where
