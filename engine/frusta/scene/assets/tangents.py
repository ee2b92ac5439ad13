"""Tangents that match MikkTSpace, the convention that normal maps are baked against.

The method is that of Morten Mikkelsen's thesis, "Simulation of Wrinkled Surfaces Revisited" (2008): the corners around
a vertex share a tangent as far as they are joined by edges and their texture is not mirrored between them.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Floats = NDArray[np.float64]
_BLOCK = 1 << 15


def generate_tangents(
    positions: NDArray[Any], normals: NDArray[Any], uvs: NDArray[Any], triangles: NDArray[Any]
) -> tuple[Indices, NDArray[np.uint32], NDArray[np.float32]]:
    """Compute tangents, splitting the vertices that need more than one.

    Parameters
    ----------
    positions, normals, uvs
        Per vertex, with UV (0, 0) at the texture's top left.
    triangles : (T, 3) int

    Returns
    -------
    rows : (W,) int
        The source of each vertex: all the given ones in order, then the copies.
    triangles : (T, 3) uint32
        The same triangles over those vertices.
    tangents : (W, 4) float32
        Unit vectors along +U, and the sign for which ``cross(normal, tangent) * sign`` points up the image.
    """
    triangles = triangles.astype(np.intp)
    normals = _unit(normals.astype(np.float64))
    weighted, signs = np.empty((len(triangles), 3, 3), np.float32), np.empty(len(triangles), np.int8)
    for start in range(0, len(triangles), _BLOCK):
        block = slice(start, start + _BLOCK)
        corners = triangles[block]
        weighted[block], signs[block] = _corner_tangents(positions[corners], normals[corners], uvs[corners])

    welded = _weld(np.hstack([positions, normals.astype(np.float32), uvs]))[triangles]
    across = _corners_across(welded)
    groups = _fans(welded.ravel(), across, signs)

    sums = _sum_by(groups, weighted, len(groups))
    groups = _merge_degenerate_fans(groups, welded.ravel(), np.asarray(sums.any(axis=1)))
    rows, indices, row_groups = _split(triangles.ravel(), groups, len(positions))

    tangents = np.ones((len(rows), 4), np.float32)
    if len(groups):
        tangents[:, 3] = np.where(signs[row_groups // 3] < 0, -1, 1)
        directions = _unit(sums[row_groups])
    else:
        directions = np.zeros((len(rows), 3))
    tangents[:, :3] = _or_any_perpendicular(directions, normals[rows])
    return rows, indices.reshape(-1, 3).astype(np.uint32), tangents


def morph_tangents(
    positions: NDArray[Any],
    normals: NDArray[Any],
    uvs: NDArray[Any],
    triangles: NDArray[Any],
    targets: Iterable[tuple[NDArray[Any], NDArray[Any]]],
) -> Iterator[NDArray[np.float32]]:
    """How each target, a pair of position and normal deltas, changes the tangents of a `generate_tangents` result.

    Only the triangles that a target moves are worked out again, since a face's targets each move few.
    """

    def summed(points: NDArray[Any], directions: NDArray[Any], faces: NDArray[Any]) -> Floats:
        weighted, _ = _corner_tangents(points[faces], _unit(directions[faces].astype(np.float64)), uvs[faces])
        return _sum_by(faces.ravel(), weighted, len(points))

    at_rest = summed(positions, normals, triangles)
    for position_deltas, normal_deltas in targets:
        faces = triangles[np.hstack([position_deltas, normal_deltas]).any(axis=1).take(triangles).any(axis=1)]
        change = summed(positions + position_deltas, normals + normal_deltas, faces) - summed(positions, normals, faces)
        yield (_unit(at_rest + change) - _unit(at_rest)).astype(np.float32)


def _sum_by(labels: NDArray[Any], weighted: NDArray[Any], count: int) -> Floats:
    return np.column_stack([np.bincount(labels, column, count) for column in weighted.reshape(-1, 3).T]).astype(
        np.float64
    )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-300)[..., None]


def _in_plane(vectors: Floats, normals: Floats) -> Floats:
    return _unit(vectors - normals * _dot(vectors, normals)[..., None])


def _corner_tangents(points: NDArray[Any], normals: Floats, uvs: NDArray[Any]) -> tuple[Floats, Floats]:
    """Each corner's tangent times its angle, and each triangle's handedness (0 where it has none)."""
    points, uvs = points.astype(np.float64), uvs.astype(np.float64)
    to_next = np.roll(points, -1, axis=1) - points
    to_previous = -np.roll(to_next, 1, axis=1)
    first, second = uvs[:, 1] - uvs[:, 0], uvs[:, 2] - uvs[:, 0]
    area = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
    signs = np.sign(area) * to_next.any(axis=2).all(axis=1)
    along_u = (second[:, 1:] * to_next[:, 0] - first[:, 1:] * to_previous[:, 0]) * signs[:, None]
    angles = np.arccos(_dot(_in_plane(to_next, normals), _in_plane(to_previous, normals)).clip(-1, 1))
    # V runs down the image, against MikkTSpace's own, which turns the handedness over.
    return _in_plane(along_u[:, None], normals) * angles[..., None], -signs


def _weld(attributes: NDArray[Any]) -> Indices:
    """One number for all the vertices that are equal."""
    rows = np.ascontiguousarray(attributes + 0.0)  # -0.0 becomes 0.0
    return np.unique(rows.view(f"V{rows.shape[1] * rows.itemsize}")[:, 0], return_inverse=True)[1]


def _corners_across(welded: Indices) -> Indices:
    """For each corner, the corner at the same vertex beyond its outgoing edge; itself on a border."""
    own, span = np.arange(welded.size), np.int64(welded.max(initial=0)) + 1
    following, preceding = np.roll(welded, -1, axis=1), np.roll(welded, 1, axis=1)
    sound = np.repeat((welded != following).all(axis=1), 3)
    leaving = (welded * span + following).ravel()
    arriving = np.where(sound, (welded * span + preceding).ravel(), -1)
    order = np.argsort(arriving, kind="stable")
    found = order[np.searchsorted(arriving[order], leaving).clip(max=len(order) - 1)]
    return np.where(sound & (arriving[found] == leaving), found, own)


def _fans(vertices: Indices, across: Indices, signs: NDArray[np.int8]) -> Indices:
    """Name each corner's fan by one of its corners. Triangles without a handedness get a neighbour's in `signs`."""
    neighbours = across.reshape(-1, 3) // 3
    for _ in range(8):
        undecided = np.flatnonzero(signs == 0)
        offers = signs[neighbours[undecided]]
        if not offers.any():
            break
        signs[undecided] = offers[np.arange(len(offers)), (offers != 0).argmax(axis=1)]

    lowest = np.arange(len(across))
    ahead = np.where((signs[neighbours] == signs[:, None]).ravel(), across, lowest)
    # Doubling strides reach the end of an open fan, and go all the way round a closed one.
    for _ in range(int(np.bincount(vertices).max(initial=0)).bit_length()):
        lowest = np.minimum(lowest, lowest[ahead])
        ahead = ahead[ahead]
    return lowest[ahead]


def _merge_degenerate_fans(groups: Indices, vertices: Indices, has_tangent: NDArray[np.bool_]) -> Indices:
    """A fan of degenerate triangles takes the tangent of another fan at its vertex."""
    active = has_tangent[groups]
    stand_in = np.zeros(vertices.max(initial=0) + 1, np.intp)
    for corners in (~active, active):
        stand_in[vertices[corners][::-1]] = groups[corners][::-1]
    return np.where(active, groups, stand_in[vertices])


def _split(indices: Indices, groups: Indices, vertex_count: int) -> tuple[Indices, Indices, Indices]:
    """Copy each vertex for every further group that uses it: the source rows, new indices and each row's group."""
    kept_group = np.zeros(vertex_count, np.intp)
    kept_group[indices] = groups
    moved = np.flatnonzero(kept_group[indices] != groups)
    _, first, copy = np.unique(indices[moved] * len(groups) + groups[moved], return_index=True, return_inverse=True)
    rows = np.concatenate([np.arange(vertex_count), indices[moved[first]]])
    indices = indices.copy()
    indices[moved] = vertex_count + copy
    return rows, indices, np.concatenate([kept_group, groups[moved[first]]])


def _or_any_perpendicular(directions: Floats, normals: Floats) -> Floats:
    missing = ~directions.any(axis=1)
    axes = np.eye(3)[np.abs(normals[missing]).argmin(axis=1)]
    directions[missing] = _in_plane(axes, normals[missing])
    return directions
