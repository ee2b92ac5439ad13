"""An upper bound on the two-sided (Hausdorff) distance between two surfaces."""

import numpy as np

from frusta.scene.detail.nearest import TriangleSearch
from frusta.scene.detail.overlay import cut, overlay
from frusta.scene.detail.vectors import NEXT, PREVIOUS, Floats, Ints, area_normals, cross, distance_to, dot, unit

#: Refinement stops when the bound is within this factor of a distance that was really found.
TIGHTNESS = 1.06
#: Distances below this fraction of the surfaces' width are not told apart.
RESOLUTION = 2e-5
MAX_ROUNDS = 24


def distance_bound(fine: Floats, coarse: Floats, triangles: Ints, hint: Ints, enough: float = 0.0) -> float:
    """Bound the distance from any point of either surface to the other.

    Parameters
    ----------
    fine, coarse
        The corners of the two surfaces.
    triangles
        The coarse surface's point numbers, from which its neighbours are known.
    hint
        A coarse triangle near each fine one. A bad hint costs time, and never makes the bound wrong.
    enough
        The caller has no use for a bound below this.
    """
    lo, hi = fine.min(axis=(0, 2)), fine.max(axis=(0, 2))
    centre, width = ((lo + hi) / 2)[:, None], float((hi - lo).max())
    fine, coarse = fine - centre, coarse - centre
    rounding = 1e-6 * width
    swept = overlay(fine, coarse, triangles, hint, rounding)

    search = TriangleSearch(coarse)
    limit = max(enough, RESOLUTION * width)
    if swept.suspects.size:
        limit = max(limit, TIGHTNESS * float(search.nearest(swept.suspects)[0].max()))
    budget = 4000 + fine.shape[2] // 4
    if (doubtful := np.flatnonzero(swept.fine > limit)).size:
        limit = _refine(fine.take(doubtful, axis=2), swept.fine[doubtful], search, limit, budget)
    if (doubtful := np.flatnonzero(swept.coarse > limit)).size:
        limit = _refine(coarse.take(doubtful, axis=2), swept.coarse[doubtful], TriangleSearch(fine), limit, budget)
    return limit + rounding


def _refine(shards: Floats, bounds: Floats, search: TriangleSearch, limit: float, budget: int) -> float:
    """Split triangles until each is proved within the limit of the searched surface, raising it where one is not.

    The distance to one triangle is convex, so over a shard it is greatest at a corner. When a round has more than
    `budget` shards in doubt, the limit is raised to let the others pass: looser, but still a bound.
    """
    for _ in range(MAX_ROUNDS):
        found, nearest = search.nearest(shards.mean(axis=0))
        target = search.corners.take(nearest, axis=2)
        reach = distance_to(np.concatenate(list(shards), axis=1), np.tile(target, 3)).reshape(3, -1)
        bounds = np.minimum(bounds, reach.max(axis=0))
        limit = max(limit, TIGHTNESS * float(found.max()))
        if len(bounds) > budget:
            limit = max(limit, float(np.partition(bounds, -budget)[-budget]))
        doubtful = np.flatnonzero(bounds > limit)
        if not len(doubtful):
            return limit
        shards, parent = _split(shards.take(doubtful, axis=2), target.take(doubtful, axis=2), limit)
        bounds = bounds[doubtful[parent]]
    return max(limit, float(bounds.max()))


def _split(shards: Floats, target: Floats, limit: float) -> tuple[Floats, Ints]:
    """Cut a shard where it overhangs its nearest triangle, if that is large and under it; else cut it in four."""
    inward = unit(cross(area_normals(target)[None], target[PREVIOUS] - target[NEXT]))
    inside = np.einsum("wan,can->wcn", inward, shards) - dot(inward, target[NEXT])[:, None]
    wall = inside.min(axis=1).argmin(axis=0)
    side = inside[wall, :, np.arange(len(wall))].T
    helps = (side.min(axis=0) < -0.3 * limit) & (side.max(axis=0) > 0.3 * limit)
    helps &= dot(inward, target - target[NEXT]).max(axis=0) > 2 * limit
    along, quartered = np.flatnonzero(helps), np.flatnonzero(~helps)
    parts, parent, _ = cut(shards.take(along, axis=2), side.take(along, axis=1))
    whole = shards.take(quartered, axis=2)
    middles = (whole + whole[NEXT]) / 2
    quarters = [np.array([whole[i], middles[i], middles[i - 1]]) for i in range(3)]
    return np.concatenate([parts, middles, *quarters], axis=2), np.concatenate([along[parent], np.tile(quartered, 4)])
