"""Laying a fine surface over a coarse one, to bound the distance between them both ways in one sweep.

Each coarse triangle owns the space between three walls that stand on its edges and bisect the angles with its
neighbours. Fine triangles are cut at the walls until each shard lies in one such cell. The distances of a shard's
corners from the three walls are barycentric weights, which give it an image in the coarse triangle. No point of the
shard is farther from the image, or the other way round, than the farthest pair of corners. So that distance bounds
the fine triangle, and also the coarse one if the images add up to the whole of it.
"""

from dataclasses import dataclass

import numpy as np

from frusta.scene.detail.surface import twins
from frusta.scene.detail.vectors import NEXT, PREVIOUS, Floats, Ints, area_normals, cross, dot, unit

BATCH = 8192
MAX_WALK = 24
SUSPECTS = 64
MAX_SHARDS = 1 << 17
COVER_TOLERANCE = 1e-3


@dataclass
class Overlay:
    """Bounds per triangle, infinite where the sweep proved nothing, and some fine points that seem the farthest."""

    fine: Floats
    coarse: Floats
    suspects: Floats


def overlay(fine: Floats, coarse: Floats, triangles: Ints, hint: Ints, tolerance: float) -> Overlay:
    """Bound two sets of corners against each other.

    `triangles` gives the coarse surface's point numbers, and `hint` a coarse triangle near each fine one.
    """
    count = coarse.shape[2]
    normals = unit(area_normals(coarse))
    walls, heights, beyond = _walls(coarse, normals, triangles)
    blocked = np.where(beyond < 0, np.float32(np.inf), np.float32(0))
    fine_bound, coarse_bound = np.zeros(fine.shape[2], np.float32), np.zeros(count, np.float32)
    covered, suspects, floor = np.zeros(count), [fine[0, :, :1]], 0.0
    for start in range(0, fine.shape[2], BATCH):
        shards, cell = fine[:, :, start : start + BATCH], hint[start : start + BATCH]
        origin = start + np.arange(len(cell))
        placed = []
        for walked in range(MAX_WALK):
            planes = walls.take(cell, axis=2)
            inside = np.einsum("wan,can->wcn", planes[:, :3], shards) + planes[:, 3:]
            crosses = inside.min(axis=1) + blocked.take(cell, axis=1) < -tolerance
            leaving = crosses.any(axis=0)
            done, rest = np.flatnonzero(~leaving), np.flatnonzero(leaving)
            placed.append((shards.take(done, axis=2), inside.take(done, axis=2), cell[done], origin[done]))
            cell, origin = cell[rest], origin[rest]
            if not walked // 2 - 3 < len(rest) < MAX_SHARDS or not len(rest):  # the last few are going in circles
                break
            inside = inside.take(rest, axis=2)
            reach = np.where(crosses.take(rest, axis=1), inside.max(axis=1), np.float32(np.inf))
            second, third = reach[1] < reach[0], reach[2] < np.minimum(reach[0], reach[1])
            wall = np.where(third, 2, second)
            side = np.where(third, inside[2], np.where(second, inside[1], inside[0]))
            shards, parent, outside = cut(shards.take(rest, axis=2), side * (np.abs(side) > tolerance))
            cell = np.where(outside, beyond.ravel()[wall * count + cell][parent], cell[parent])
            origin = origin[parent]
        fine_bound[origin] = np.inf

        shards, inside, cell, origin = (np.concatenate(column, axis=-1) for column in zip(*placed, strict=True))
        weights = np.maximum(inside / heights.take(cell, axis=1)[:, None], np.float32(1e-12))
        weights /= weights.sum(axis=0)
        gaps = shards - np.einsum("wcn,wan->can", weights, coarse.take(cell, axis=2))
        squared = dot(gaps, gaps)
        distance = np.sqrt(squared.max(axis=0))
        np.maximum.at(fine_bound, origin, distance)
        np.maximum.at(coarse_bound, cell, distance)
        spans = weights[1:, 1:] - weights[1:, :1]
        covered += np.bincount(cell, spans[0, 0] * spans[1, 1] - spans[0, 1] * spans[1, 0], count)
        # A gap that runs along the surface says more about the walls than about the distance.
        upright = np.abs(dot(gaps, normals.take(cell, axis=1)))
        far = np.flatnonzero((upright * upright > 0.7 * squared).ravel() * upright.ravel() > 0.5 * floor)
        if len(far):
            height = upright.ravel()[far]
            floor = max(floor, float(height.max()))
            far = far[height >= np.partition(height, -min(SUSPECTS, len(far)))[-min(SUSPECTS, len(far))]][
                : 2 * SUSPECTS
            ]
            corner, shard = np.divmod(far, len(cell))
            suspects.append(shards[corner, :, shard].T)
    coarse_bound[np.abs(covered - 1) > COVER_TOLERANCE] = np.inf
    return Overlay(fine_bound, coarse_bound, np.concatenate(suspects, axis=1))


def _walls(corners: Floats, normals: Floats, triangles: Ints) -> tuple[Floats, Floats, Ints]:
    """The inward (wall, 4, T) planes, each one's distance from the corner it faces, and the cell beyond it or -1."""
    twin = twins(triangles)[0].reshape(3, -1)
    beyond = twin % triangles.shape[1]
    up = normals + normals.take(beyond, axis=1).swapaxes(0, 1)
    joined = (twin >= 0) & (dot(up, up) > 0.01)
    inward = unit(cross(np.where(joined[:, None], up, normals), corners[PREVIOUS] - corners[NEXT]))
    planes = np.concatenate([inward, -dot(inward, corners[NEXT])[:, None]], axis=1)
    return planes, np.maximum(dot(inward, corners - corners[NEXT]), np.float32(1e-9)), np.where(joined, beyond, -1)


def cut(corners: Floats, side: Floats) -> tuple[Floats, Ints, np.typing.NDArray[np.bool_]]:
    """Cut triangles where the linear function with the (corner, N) values `side` is zero.

    Returns the shards, the triangle that each came from, and whether it is on the negative side. A triangle with no
    positive corner is passed on whole; any other must have a negative corner too.
    """
    above = side > 0
    positives = above.sum(axis=0, dtype=np.int8)
    whole, split = np.flatnonzero(positives == 0), np.flatnonzero(positives)
    flipped = positives[split] == 2
    lone = above.take(split, axis=1) != flipped
    first = lone[1] + 2 * lone[2]
    turn = np.array([first, first + 1 - 3 * lone[2], first - 1 + 3 * lone[0]])
    count = side.shape[1]
    values = side.take(turn * count + split)
    a, b, c = corners.take((turn * (3 * count) + split)[:, None] + count * np.arange(3)[:, None])
    on_ab = a + (b - a) * (values[0] / (values[0] - values[1]))
    on_ac = a + (c - a) * (values[0] / (values[0] - values[2]))
    has_b, has_c = np.flatnonzero(values[1]), np.flatnonzero(values[2])
    shards = [
        corners.take(whole, axis=2),
        np.array([a, on_ab, on_ac]),
        np.array([on_ab, b, c]).take(has_b, axis=2),
        np.array([on_ab, c, on_ac]).take(has_c, axis=2),
    ]
    return (
        np.concatenate(shards, axis=2),
        np.concatenate([whole, split, split[has_b], split[has_c]]),
        np.concatenate([np.ones(len(whole), bool), flipped, ~flipped[has_b], ~flipped[has_c]]),
    )
