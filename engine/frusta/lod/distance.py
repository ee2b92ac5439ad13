"""An upper bound on the two-sided (Hausdorff) distance between two surfaces."""

import numpy as np

from frusta.lod.correspondence import Correspondence, cut
from frusta.lod.nearest import TriangleSearch
from frusta.lod.vectors import NEXT, PREVIOUS, TINY, Floats, Ints, area_normals, cross, distance_to, dot, unit

#: Refinement stops when the bound is within this factor of a distance that was really found.
TIGHTNESS = 1.06
#: Distances below this fraction of the surfaces' width are not told apart.
RESOLUTION = 2e-5
MAX_ROUNDS = 24
SUSPECTS = 48


def distance_bound(fine: Floats, coarse: Floats, mapping: Correspondence, width: float) -> float:
    """Bound the distance from any point of either set of corners to the other surface.

    The mapping proves most triangles near. Those that it leaves in doubt are searched, so a poor mapping costs time
    and never makes the bound wrong.
    """
    gaps = mapping.gaps(coarse)
    squared = dot(gaps, gaps)
    apart = np.sqrt(squared.max(axis=0))
    fine_bounds = np.zeros(fine.shape[2], np.float32)
    coarse_bounds = np.where(mapping.covered, np.float32(0), np.float32(np.inf))
    fine_bounds[mapping.lost] = np.inf
    np.maximum.at(fine_bounds, mapping.origin, apart)
    np.maximum.at(coarse_bounds, mapping.prism, apart)

    # Start from a distance that really occurs. A gap that runs along the surface says little about that.
    height = dot(gaps, unit(area_normals(coarse)).take(mapping.prism, axis=1)) ** 2
    height *= height > 0.7 * squared
    tallest = height.max(axis=0)
    shard = np.flatnonzero(tallest > 0.25 * tallest.max(initial=0))
    shard = shard[np.argsort(-tallest[shard], kind="stable")[:SUSPECTS]]
    suspects = np.hstack([mapping.shards[height[:, shard].argmax(axis=0), :, shard].T, fine[0, :, :1]])
    search = TriangleSearch(coarse)
    limit = max(RESOLUTION * width, TIGHTNESS * float(search.nearest(suspects)[0].max()))

    budget = 4000 + fine.shape[2] // 4
    if (doubtful := np.flatnonzero(fine_bounds > limit)).size:
        limit = _refine(fine.take(doubtful, axis=2), fine_bounds[doubtful], search, limit, budget)
    if (doubtful := np.flatnonzero(coarse_bounds > limit)).size:
        shards = coarse.take(doubtful, axis=2)
        limit = _refine(shards, coarse_bounds[doubtful], TriangleSearch(_around(fine, shards, limit)), limit, budget)
    return limit


def _around(corners: Floats, shards: Floats, limit: float) -> Floats:
    """The triangles that may be near a few shards. Leaving a triangle out can loosen a bound, but not break it."""
    lo, hi = corners.min(axis=0), corners.max(axis=0)
    if shards.shape[2] > 256 or corners.shape[2] < 4000:
        return corners
    # Along each axis, a bit for each of 64 groups of shards says whether their boxes overlap the triangle's.
    near = np.full(corners.shape[2], ~np.uint64(0))
    bits = np.uint64(1) << (np.arange(shards.shape[2]) % 64).astype(np.uint64)
    for axis in range(3):
        start = float(lo[axis].min())
        step = (float(hi[axis].max()) - start) / 255 + TINY
        edges = start + step * np.arange(256)[:, None]
        begun = np.bitwise_or.reduce(bits * (shards[:, axis].min(axis=0) - 2 * limit <= edges + step), axis=1)
        going = np.bitwise_or.reduce(bits * (shards[:, axis].max(axis=0) + 2 * limit >= edges), axis=1)
        near &= begun[((hi[axis] - start) / step).astype(np.intp)] & going[((lo[axis] - start) / step).astype(np.intp)]
    return corners.take(np.flatnonzero(near), axis=2) if near.any() else corners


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
