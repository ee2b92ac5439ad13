"""Finding the nearest triangle to many points."""

import numpy as np

from frusta.lod.vectors import Floats, Ints, distance_to, dot, gather, least_of_each, stable_order
from frusta.scene.spatial.morton import morton_codes

BRANCHING = 8
BATCH = 1024
MAX_OPEN = 64


class TriangleSearch:
    """A bounding volume hierarchy over triangles, descended by all query points together."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners
        lo, hi = corners.min(axis=0), corners.max(axis=0)
        centres = np.clip(corners.mean(axis=0), lo, hi)  # rounding could put it outside a flat box
        self._order = stable_order(morton_codes(centres))
        # A tier has, for each box, its low corner, its high corner and a point of the surface inside it.
        tier = gather(np.concatenate([lo, hi, centres]), self._order)
        self._tiers: list[Floats] = []
        while True:
            spare = -tier.shape[1] % BRANCHING
            boxes = np.concatenate([tier, tier[:, -1:].repeat(spare, axis=1)], axis=1).reshape(9, -1, BRANCHING)
            children = np.ascontiguousarray(boxes.transpose(2, 0, 1))  # reducing a short last axis is slow
            tier = np.concatenate(
                [children[:, :3].min(axis=0), children[:, 3:6].max(axis=0), children[BRANCHING // 2, 6:]]
            )
            boxes[:, -1, BRANCHING - spare :] = 1e15
            self._tiers.insert(0, boxes)
            if tier.shape[1] == 1:
                break

    def nearest(self, points: Floats, likely: float = np.inf) -> tuple[Floats, Ints]:
        """For each point, the distance to the nearest triangle and that triangle's number.

        Where hundreds of boxes overlap, only the likeliest are opened, so the triangle may be near but not the nearest.
        The search is faster if told a distance that most points are `likely` to be within.
        """
        found, triangles = np.full(points.shape[1], np.inf, points.dtype), np.zeros(points.shape[1], np.intp)
        for reach in (likely, np.inf):
            pending = np.flatnonzero(np.isinf(found))
            for start in range(0, len(pending), BATCH):
                batch = pending[start : start + BATCH]
                found[batch], triangles[batch] = self._descend(gather(points, batch), reach)
        return found, triangles

    def _descend(self, points: Floats, within: float) -> tuple[Floats, Ints]:
        count = points.shape[1]
        query, node = np.arange(count), np.zeros(count, np.intp)
        reach = np.full(count, within**2, points.dtype)
        for tier in self._tiers:
            boxes = tier.take(node, axis=1).reshape(9, -1)
            at, query = gather(points, query).repeat(BRANCHING, axis=1), query.repeat(BRANCHING)
            gap = boxes[6:] - at
            known = dot(gap, gap)
            np.minimum.at(reach, query, known)
            gap = np.maximum(np.maximum(boxes[:3] - at, at - boxes[3:6]), 0)
            least = dot(gap, gap)
            kept = np.flatnonzero(least <= reach[query] * 1.001 + 1e-12)
            if len(kept) > MAX_OPEN * max(count, 64):
                kept = kept[_likeliest(query[kept], least[kept] + 0.01 * known[kept])]
            query, node = query[kept], node[kept // BRANCHING] * BRANCHING + kept % BRANCHING
        triangles = self._order[node]
        distances = distance_to(gather(points, query), gather(self.corners, triangles))
        least, where = least_of_each(query, distances, count)
        least[least > within] = np.inf
        return least, np.append(triangles, 0)[where]


def _likeliest(query: Ints, scores: Floats) -> Ints:
    """The positions of the `MAX_OPEN` lowest scores of each query. `query` is sorted."""
    order = stable_order(query << 22 | scores.astype(np.float32).view(np.int32) >> 9)
    return order[np.arange(len(query)) - np.searchsorted(query, query) < MAX_OPEN]
