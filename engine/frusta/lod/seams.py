"""Closing the hard edges and UV seams of a level that are too fine to see, so that it has fewer vertices to shade."""

import numpy as np

from frusta.lod.surface import WeldedMesh
from frusta.lod.vectors import NEXT, TINY, Floats, Ints, Mask, area_normals, dot, gather, least_of_each, renumber, unit
from frusta.scene.assets.connectivity import components

#: A triangle no more than this many errors wide is too narrow to show its own UVs and normals.
NARROW = 2.0
#: How far a unit normal may change: a right angle on a narrow triangle, and a few degrees on any other.
NARROW_TURN, TURN = 1.5, 0.1
#: How many errors the texture may slide on a narrow triangle.
NARROW_SLIDE = 8.0
MAX_CHARTS = 64
ROUNDS = 5


def shared_vertices(
    welded: WeldedMesh, corners: Floats, vertex: Ints, point: Ints, paint: Ints, normals: Floats, error: float
) -> tuple[Ints, Floats]:
    """For each corner of a level, a corner at the same point whose vertex it can use; and the corners' new normals.

    `vertex`, `point` and `paint` are (corner, T) numbers, and `normals` is (3, corner * T), the order in which corners
    are counted. At each point the vertex of the widest triangle stays, and takes in those that are enough like it.
    """
    edges, faces = corners[NEXT] - corners, area_normals(corners)
    areas = np.sqrt(dot(faces, faces))
    widths = np.tile(areas / np.sqrt(dot(edges, edges).max(axis=0) + TINY), 3)
    numbers, vertex = renumber(vertex.ravel())
    widest = least_of_each(vertex, -widths, len(numbers))[1]
    points, group = renumber(point.ravel()[widest])
    boxes = None if welded.uvs is None else _chart_boxes(welded.uvs, paint)

    def alike(own: Ints, other: Ints) -> Mask:
        narrow, ours, theirs = widths[own] <= NARROW * error, paint.take(own), paint.take(other)
        turn = np.linalg.norm(gather(normals, own) - gather(normals, other), axis=0)
        fits: Mask = turn < np.where(narrow, NARROW_TURN, TURN)
        if welded.colors is not None:
            fits &= (gather(welded.colors, ours) == gather(welded.colors, theirs)).all(axis=0)
        if welded.uvs is not None and boxes is not None:
            seam = np.flatnonzero(fits & (ours != theirs))
            a, b = gather(welded.uvs, ours[seam]), gather(welded.uvs, theirs[seam])
            near = np.linalg.norm(a - b, axis=0) <= error * np.where(narrow[seam], NARROW_SLIDE, 1)
            # Between two UVs of one chart lies only what the mesh already shows, and no other colour of a palette.
            inside = (boxes[0] <= np.minimum(a, b)) & (np.maximum(a, b) <= boxes[1])
            fits[seam] = near & inside.all(axis=1).any(axis=0)
        return fits

    shared, waiting = widest.copy(), np.arange(len(widest))
    for _ in range(ROUNDS):
        leader = waiting[least_of_each(group[waiting], -widths[widest[waiting]], len(points))[1][group[waiting]]]
        waiting, leader = waiting[leader != waiting], leader[leader != waiting]
        if not len(waiting):
            break
        joins = alike(widest[waiting], widest[leader])
        shared[waiting[joins]] = widest[leader[joins]]
        waiting = waiting[~joins]

    # Where only narrow triangles meet, none should shade the others, so they take the mean of their normals.
    shared, kept = shared[vertex], gather(normals, shared[vertex])
    mixed = (np.bincount(shared, (kept != normals).any(axis=0)) > 0)[shared] & (widths[shared] <= NARROW * error)
    mean = unit(np.array([np.bincount(shared, axis * np.tile(areas + 1e-6, 3)) for axis in normals], np.float32))
    return shared.reshape(3, -1), np.where(mixed, gather(mean, shared), kept)


def _chart_boxes(uvs: Floats, paint: Ints) -> Floats:
    """The (low or high, chart, axis, 1) UV bounds of the largest charts: sets of triangles that no seam divides."""
    rows, triangles = renumber(paint)
    chart = components(triangles, len(rows))
    lo, hi = gather(uvs, rows), gather(uvs, rows)
    for low, high, values in zip(lo, hi, lo.copy(), strict=True):
        np.minimum.at(low, chart, values)
        np.maximum.at(high, chart, values)
    largest = np.argsort((lo - hi).sum(axis=0), kind="stable")[:MAX_CHARTS]
    return np.array([lo.T[largest], hi.T[largest]])[..., None]
