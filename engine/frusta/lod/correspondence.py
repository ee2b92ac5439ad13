"""Mapping a fine surface onto a coarse one, to bound the distance between them both ways at once.

Each coarse triangle owns a *prism*: the space between three walls that stand on its edges and bisect the angles with
its neighbours. Fine triangles are cut at the walls into smaller ones, *shards*, that each lie in one prism. The
distances of a shard's corners from the three walls are barycentric weights, which give it an image in the coarse
triangle. No point of the shard is farther from the image, or the other way round, than the farthest pair of corners.
So that distance bounds the fine triangle, and also the coarse one if the images add up to the whole of it.
"""

from dataclasses import dataclass

import numpy as np

from frusta.lod.vectors import NEXT, PREVIOUS, Floats, Ints, Mask, area_normals, cross, dot, gather, unit

BATCH = 20_000
MAX_WALK = 24
MAX_SHARDS = 1 << 17
COVER_TOLERANCE = 1e-3
ROTATIONS = np.array([[0, 1, 2], NEXT, PREVIOUS])


@dataclass(frozen=True, eq=False)
class Correspondence:
    """The shards of a fine surface and their images. These stay valid if the coarse surface's points are moved."""

    shards: Floats  # (corner, axis, N)
    weights: Floats  # (coarse corner, shard corner, N)
    prism: Ints  # each shard's coarse triangle
    origin: Ints  # and its fine one
    lost: Ints  # fine triangles with a part that found no prism
    covered: Mask  # per coarse triangle, whether the images make up the whole of it

    def images(self, coarse: Floats) -> Floats:
        """The corners of the shards' images."""
        images: Floats = np.einsum("wcn,wan->can", self.weights, gather(coarse, self.prism))
        return images


def correspond(fine: Floats, coarse: Floats, twin: Ints, hint: Ints, tolerance: float) -> Correspondence:
    """Map the fine triangles onto the coarse ones. Both are given as (corner, axis, T) coordinates.

    `twin` pairs the coarse edges as `twins` does, and `hint` a coarse triangle near each fine one.
    """
    count = coarse.shape[2]
    walls, heights, beyond = _walls(coarse, twin.reshape(3, -1))
    margins = np.where(beyond < 0, np.float32(-np.inf), np.float32(-tolerance))
    placed, lost = [], []
    for start in range(0, fine.shape[2], BATCH):
        shards, prism = fine[:, :, start : start + BATCH], hint[start : start + BATCH]
        origin = start + np.arange(len(prism))
        for walked in range(MAX_WALK):
            planes = gather(walls, prism)
            inside = np.einsum("wan,can->wcn", planes[:, :3], shards)
            inside += planes[:, 3:]
            crosses = inside.min(axis=1) < gather(margins, prism)
            leaving = crosses.any(axis=0)
            done, rest = np.flatnonzero(~leaving), np.flatnonzero(leaving)
            placed.append((gather(shards, done), gather(inside, done), prism[done], origin[done]))
            prism, origin = prism[rest], origin[rest]
            if not max(0, walked // 2 - 3) < len(rest) < MAX_SHARDS:  # the last few are going in circles
                break
            # Leave by the wall that the shard is farthest beyond, so that a distant shard is not cut on its way.
            inside = gather(inside, rest)
            reach = np.where(gather(crosses, rest), inside.max(axis=1), np.float32(np.inf))
            second, third = reach[1] < reach[0], reach[2] < np.minimum(reach[0], reach[1])
            wall = 2 * third + (second & ~third)
            side = inside.take(wall * (3 * len(rest)) + np.arange(3 * len(rest)).reshape(3, -1))
            shards, parent, outside = cut(gather(shards, rest), side * (np.abs(side) > tolerance))
            prism = np.concatenate([prism, beyond.take(wall * count + prism)])[parent + outside * len(rest)]
            origin = origin[parent]
        lost.append(origin)

    shards, weights, prism, origin = (np.concatenate(column, axis=-1) for column in zip(*placed, strict=True))
    weights /= gather(heights, prism)[:, None]
    np.maximum(weights, np.float32(1e-12), out=weights)
    weights /= weights.sum(axis=0)
    spans = weights[1:, 1:] - weights[1:, :1]
    share = np.bincount(prism, spans[0, 0] * spans[1, 1] - spans[0, 1] * spans[1, 0], count)
    return Correspondence(shards, weights, prism, origin, np.concatenate(lost), np.abs(share - 1) <= COVER_TOLERANCE)


def _walls(corners: Floats, twin: Ints) -> tuple[Floats, Floats, Ints]:
    """The inward (wall, 4, T) planes, each one's distance from the corner it faces, and the prism beyond it or -1."""
    normals = unit(area_normals(corners))
    beyond = twin % twin.shape[1]
    up = normals + gather(normals, beyond).swapaxes(0, 1)
    joined = (twin >= 0) & (dot(up, up) > 0.01)
    inward = unit(cross(np.where(joined[:, None], up, normals), corners[PREVIOUS] - corners[NEXT]))
    planes = np.concatenate([inward, -dot(inward, corners[NEXT])[:, None]], axis=1)
    return planes, np.maximum(dot(inward, corners - corners[NEXT]), np.float32(1e-9)), np.where(joined, beyond, -1)


def cut(corners: Floats, side: Floats) -> tuple[Floats, Ints, Mask]:
    """Cut triangles where the linear function with the (corner, N) values `side` is zero.

    Returns the shards, the triangle that each came from, and whether it is on the negative side. A triangle with no
    positive corner is passed on whole; any other must have a negative corner too.
    """
    above = side > 0
    positives = above.sum(axis=0, dtype=np.int8)
    whole, split = np.flatnonzero(positives == 0), np.flatnonzero(positives > 0)
    flipped = positives[split] == 2
    lone = gather(above, split) != flipped
    turn = gather(ROTATIONS, lone[1].view(np.int8) + 2 * lone[2].view(np.int8))
    count = side.shape[1]
    values = side.take(turn * count + split)
    a, b, c = corners.take((turn * (3 * count) + split)[:, None] + count * np.arange(3)[:, None], mode="wrap")
    on_ab = a + (b - a) * (values[0] / (values[0] - values[1]))
    on_ac = a + (c - a) * (values[0] / (values[0] - values[2]))
    has_b, has_c = np.flatnonzero(values[1] != 0), np.flatnonzero(values[2] != 0)
    shards = [
        gather(corners, whole),
        np.array([a, on_ab, on_ac]),
        gather(np.array([on_ab, b, c]), has_b),
        gather(np.array([on_ab, c, on_ac]), has_c),
    ]
    return (
        np.concatenate(shards, axis=2),
        np.concatenate([whole, split, split[has_b], split[has_c]]),
        np.concatenate([np.ones(len(whole), bool), flipped, ~flipped[has_b], ~flipped[has_c]]),
    )
