"""Triangulating polygons, concave ones too, and splitting strips and polylines."""

import numpy as np

from frusta.formats.context import LoadContext
from frusta.scene.base.values import Array
from frusta.scene.storage.pools import rows_of_ranges


def triangulate(positions: Array, corners: Array, sizes: Array, context: LoadContext) -> tuple[Array, Array]:
    """Triangles in the polygons' order and winding: (T, 3) rows of `corners`, and the polygon that each is from.

    `corners` holds the vertex indices of all polygons, `sizes` of them each.
    """
    if (sizes == 3).all():
        return np.arange(len(corners)).reshape(-1, 3), np.arange(len(sizes))
    if short := np.count_nonzero(sizes < 3):
        context.skip(f"{short:,} faces with fewer than three corners were left out")
    starts, counts = np.cumsum(sizes) - sizes, np.maximum(sizes - 2, 0)
    polygon = np.repeat(np.arange(len(sizes)), counts)
    second = rows_of_ranges(starts + 1, counts)
    triangles = np.stack([starts[polygon], second, second + 1], axis=1)
    first_triangle, keep = np.cumsum(counts) - counts, np.ones(len(triangles), bool)

    for size in np.unique(sizes[sizes > 3]).tolist():
        chosen = np.flatnonzero(sizes == size)
        rings = positions[corners[starts[chosen, None] + np.arange(size)]].astype(np.float64)
        rings -= rings[:, :1].copy()
        fan = np.cross(rings[:, 1:-1], rings[:, 2:])
        normals = fan.sum(axis=1)
        folded = (np.einsum("pij,pj->pi", fan, normals) < 0).any(axis=1) & np.isfinite(normals).all(axis=1)
        if size == 4:  # where one diagonal lies outside, the other is inside
            rows = first_triangle[chosen[folded], None] + (0, 1)
            triangles[rows] = starts[chosen[folded], None, None] + np.array([(1, 2, 3), (1, 3, 0)])
            continue
        for index, ring, normal in zip(chosen[folded], rings[folded], normals[folded], strict=True):
            cut = _clip_ears(ring, [size], normal, context)[: size - 2]
            row = first_triangle[index]
            triangles[row : row + len(cut)] = cut + starts[index]
            keep[row + len(cut) : row + size - 2] = False
    return triangles[keep], polygon[keep]


def triangulate_with_holes(points: Array, sizes: list[int], context: LoadContext) -> Array:
    """(T, 3) rows of `points`, which hold an outline and then its holes, `sizes` points each."""
    if sizes[0] < 3 or not np.isfinite(points).all():
        return np.zeros((0, 3), np.int64)
    points = points - points[0]
    outline = points[: sizes[0]]
    return _clip_ears(
        points, [size for size in sizes if size], np.cross(outline[:-1], outline[1:]).sum(axis=0), context
    )


def strip_triangles(sizes: Array) -> Array:
    """The (T, 3) corners of triangle strips with `sizes` corners each."""
    counts = np.maximum(sizes - 2, 0)
    first, odd = rows_of_ranges(np.cumsum(sizes) - sizes, counts), rows_of_ranges(np.zeros_like(counts), counts) & 1
    return np.stack([first + odd, first + 1 - odd, first + 2], axis=1)


def segments(sizes: Array) -> tuple[Array, Array]:
    """The (S, 2) corners of polylines with `sizes` corners each, and the polyline that each is from."""
    counts = np.maximum(sizes - 1, 0)
    first = rows_of_ranges(np.cumsum(sizes) - sizes, counts)
    return np.stack([first, first + 1], axis=1), np.repeat(np.arange(len(sizes)), counts)


def _clip_ears(points: Array, sizes: list[int], normal: Array, context: LoadContext) -> Array:
    from mapbox_earcut import triangulate_float64

    # A tangled outline takes quadratic time. Charging for that bounds the whole file's to seconds.
    context.reserve(len(points) ** 2 // 8, f"cutting up a concave polygon of {len(points):,} corners")
    axis = int(np.abs(normal).argmax())
    # earcut's triangles are counter-clockwise, so the plane is seen from the polygon's front.
    plane = [(axis + 1) % 3, (axis + 2) % 3][:: 1 if normal[axis] > 0 else -1]
    flat = np.ascontiguousarray(points[:, plane], np.float64)
    return np.asarray(triangulate_float64(flat, np.cumsum(sizes).astype(np.uint32)), np.int64).reshape(-1, 3)
