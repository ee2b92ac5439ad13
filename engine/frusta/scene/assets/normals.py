"""Vertex normals for meshes that come without: smooth, but split along sharp creases."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from frusta.scene.assets.vertices import Vertices
from frusta.scene.base.values import Array

#: Faces that meet at a steeper angle keep a hard edge: a 45 degree chamfer does, a ten-sided cylinder does not.
CREASE_DEGREES = 40.0
_BLOCK = 1 << 14  # triangles at a time, so that the temporaries stay in cache


def with_smooth_normals(vertices: Vertices) -> Vertices:
    """`vertices` with angle-weighted normals. Vertices on creases are repeated, after the original ones."""
    triangles, count = vertices.triangles(), len(vertices.positions)
    if not len(triangles):
        return vertices
    # Vertices at one place are smoothed together, or texture seams and unindexed meshes would show facets.
    welded = _weld(vertices.positions)
    corners = (triangles if welded is None else welded[triangles]).T
    faces, angles = _faces(vertices.positions, corners)
    sums = np.zeros((3, count))
    for block, rows in _blocks(corners):
        for total, axis in zip(sums, faces, strict=True):
            np.add.at(total, rows.ravel(), (angles[:, block] * axis[block]).astype(np.float64).ravel())
    smooth = _unit(sums.astype(np.float32))

    # Where every face is within half the crease angle of the mean, no two differ by more than all of it.
    creased = np.zeros(count, bool)
    for block, rows in _blocks(corners):
        agreement = sum(mean.take(rows) * axis[block] for mean, axis in zip(smooth, faces, strict=True))
        creased[rows[(agreement < math.cos(math.radians(CREASE_DEGREES / 2))) & (angles[:, block] > 0)]] = True
    normals = np.ascontiguousarray(smooth.T) if welded is None else smooth.T[welded]
    if not creased.any():
        return replace(vertices, normals=normals)

    on_crease = np.hstack([creased.take(rows) for _, rows in _blocks(corners)]) & faces.any(axis=0)
    corner, face = np.divmod(np.flatnonzero(on_crease), len(triangles))
    fan = _fans(corners, faces, corner, face)
    fan_normals = _unit(np.array([np.bincount(fan, angles[corner, face] * axis[face]) for axis in faces], np.float32)).T
    pairs, pair_of = np.unique(triangles[face, corner].astype(np.int64) * len(fan) + fan, return_inverse=True)
    source, pair_fan = np.divmod(pairs, len(fan))
    repeated = np.concatenate([[False], source[1:] == source[:-1]])
    rows = np.where(repeated, count + np.cumsum(repeated) - 1, source)
    normals = np.concatenate([normals, np.empty((repeated.sum(), 3), np.float32)])
    normals[rows] = fan_normals[pair_fan]
    if not repeated.any():
        return replace(vertices, normals=normals)
    triangles = triangles.copy()
    triangles[face, corner] = rows[pair_of]
    split = vertices.take(np.concatenate([np.arange(count), source[repeated]]))
    return replace(split, normals=normals, indices=triangles.ravel(), topology="triangles")


def _blocks(corners: Array) -> Iterator[tuple[slice, Array]]:
    """Yield ranges of the triangles, each with its (3, T) corners in the form that NumPy indexes fastest with."""
    for start in range(0, corners.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        yield block, corners[:, block].astype(np.intp, order="C")


def _weld(positions: Array) -> Array | None:
    """For each vertex, the first vertex at the same position; None if no two share one."""
    bits = (positions + np.float32(0)).view(np.uint32)  # adding zero turns -0 into 0
    keys = np.zeros(len(bits), np.uint64)
    for axis in range(3):
        keys = (keys ^ (keys >> np.uint64(29)) ^ bits[:, axis]) * np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(keys)
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    if new.all():
        return None
    order = np.argsort(keys)
    welded = np.empty(len(keys), np.intp)
    welded[order] = np.minimum.reduceat(order, np.flatnonzero(new))[np.cumsum(new) - 1]
    return np.where((bits[welded] == bits).all(axis=1), welded, np.arange(len(keys)))


def _faces(positions: Array, corners: Array) -> tuple[Array, Array]:
    """Unit face normals and corner angles, both (3, T), and zero for triangles without area."""
    # Scaled, so that squared areas neither overflow nor vanish in float32.
    axes = np.ascontiguousarray(positions.T) * np.float32(1024 / max(float(np.abs(positions).max()), 1e-30))
    faces, angles = np.empty(corners.shape, np.float32), np.empty(corners.shape, np.float32)
    for block, rows in _blocks(corners):
        a, b, c = (axes.take(row, axis=1) for row in rows)
        ab, bc, ca = b - a, c - b, a - c
        cross = np.array([ab[i] * bc[j] - ab[j] * bc[i] for i, j in ((1, 2), (2, 0), (0, 1))])
        area = np.sqrt((cross * cross).sum(axis=0))
        faces[:, block] = cross * ((area > 0) / np.maximum(area, np.float32(1e-30)))
        dots = np.array([(ca * ab).sum(axis=0), (ab * bc).sum(axis=0), (bc * ca).sum(axis=0)])
        angles[:, block] = np.arctan2(area, -dots) * (area > 0)
    return faces, angles


def _fans(corners: Array, faces: Array, corner: Array, face: Array) -> Array:
    """Number the given corners by smoothing group: those joined round their vertex by soft edges share a number."""
    here, span = corners[corner, face].astype(np.int64), int(corners.max()) + 1
    leaving, arriving = here * span + corners[(corner + 1) % 3, face], here * span + corners[(corner + 2) % 3, face]
    order, by_leaving = np.argsort(arriving, kind="stable"), np.argsort(leaving)
    other = np.empty_like(order)
    other[by_leaving] = order[np.minimum(np.searchsorted(arriving[order], leaving[by_leaving]), len(order) - 1)]
    normal = faces[:, face]
    soft = (arriving[other] == leaving) & (
        (normal * normal[:, other]).sum(axis=0) > math.cos(math.radians(CREASE_DEGREES))
    )
    # Pointer jumping along the soft edges. An open fan is named by the corner at its end, a closed one by its lowest.
    fan = np.arange(len(order))
    step = np.where(soft, other, fan)
    for _ in range(int(np.bincount(here).max()).bit_length()):
        fan, step = np.minimum(fan, fan[step]), step[step]
    result: Array = fan[step]
    return result


def _unit(vectors: Array) -> Array:
    """Normalise (3, N) in place; a zero vector becomes +Y."""
    lengths = np.sqrt((vectors * vectors).sum(axis=0))
    empty = lengths < 1e-12
    vectors[:, empty], lengths[empty] = [[0], [1], [0]], 1
    vectors /= lengths
    return vectors
