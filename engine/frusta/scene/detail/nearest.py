"""Finding the nearest triangle to many points."""

import numpy as np

from frusta.scene.detail.vectors import Floats, Ints, distance_to, dot, least_of_each, morton_codes, stable_order

FAN = 8
BATCH = 2048
MAX_PAIRS = 1 << 20


class TriangleSearch:
    """A tree of boxes over triangles, descended by all query points together."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners
        lo, hi = corners.min(axis=0), corners.max(axis=0)
        centres = np.clip(corners.mean(axis=0), lo, hi)  # rounding could put it outside a flat box
        self._order = stable_order(morton_codes(centres))
        # A tier has, for each box, its low corner, its high corner and a point of the surface inside it.
        tier = np.concatenate([lo, hi, centres]).take(self._order, axis=1)
        self._tiers: list[Floats] = []
        while True:
            spare = -tier.shape[1] % FAN
            boxes = np.concatenate([tier, tier[:, -1:].repeat(spare, axis=1)], axis=1).reshape(9, -1, FAN)
            tier = np.concatenate([boxes[:3].min(axis=2), boxes[3:6].max(axis=2), boxes[6:, :, FAN // 2]])
            boxes[:, -1, FAN - spare :] = 1e15
            self._tiers.insert(0, boxes)
            if tier.shape[1] == 1:
                break

    def nearest(self, points: Floats) -> tuple[Floats, Ints]:
        """The distance from each point to the surface, and the triangle at that distance."""
        count = points.shape[1]
        found = self._descend(points) if count <= BATCH else None
        if found is not None:
            return found
        step = min(BATCH, (count + 1) // 2)
        distances, triangles = zip(*(self.nearest(points[:, i : i + step]) for i in range(0, count, step)), strict=True)
        return np.concatenate(distances), np.concatenate(triangles)

    def _descend(self, points: Floats) -> tuple[Floats, Ints] | None:
        """Answer one batch, or return None if it needs too much memory."""
        count = points.shape[1]
        query, node = np.arange(count), np.zeros(count, np.intp)
        reach = np.full(count, np.inf, points.dtype)
        for tier in self._tiers:
            if len(query) * FAN > MAX_PAIRS and count > 1:
                return None
            boxes = tier.take(node, axis=1).reshape(9, -1)
            query = query.repeat(FAN)
            at = points.take(query, axis=1)
            gap = boxes[6:] - at
            np.minimum.at(reach, query, dot(gap, gap))
            gap = np.maximum(np.maximum(boxes[:3] - at, at - boxes[3:6]), 0)
            kept = np.flatnonzero(dot(gap, gap) <= reach[query] * 1.001 + 1e-12)
            query, node = query[kept], node[kept // FAN] * FAN + kept % FAN
        triangles = self._order[node]
        distances = distance_to(points.take(query, axis=1), self.corners.take(triangles, axis=2))
        least, where = least_of_each(query, distances, count)
        return least, triangles[where]
