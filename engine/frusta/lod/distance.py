"""An upper bound on the two-sided (Hausdorff) distance between two surfaces."""

import numpy as np

from frusta.lod.correspondence import Correspondence, cut
from frusta.lod.nearest import TriangleSearch
from frusta.lod.vectors import NEXT, PREVIOUS, TINY, Floats, Ints, area_normals, cross, distance_to, dot, gather, unit

#: Refinement stops when the bound is within this factor of a distance that was really found.
TIGHTNESS = 1.06
#: Distances below this fraction of the surfaces' width are not told apart.
RESOLUTION = 2e-5
MAX_ROUNDS = 24
SUSPECTS = 48


def distance_bound(fine: Floats, coarse: Floats, mapping: Correspondence, width: float, enough: float = 0.0) -> float:
    """Bound the distance from any point of either set of corners to the other surface.

    The mapping proves most triangles near. Those that it leaves in doubt are searched, so a poor mapping costs time
    and never makes the bound wrong. No time is spent on proving a bound below `enough`.
    """
    images = mapping.images(coarse)
    gaps = mapping.shards - images
    squared = dot(gaps, gaps)
    apart = np.sqrt(squared.max(axis=0))

    # Start from a distance that really occurs. A gap that runs along the surface says little about that.
    wide = _greatest(apart, len(apart) // 16 + SUSPECTS)
    height = dot(gather(gaps, wide), gather(unit(area_normals(coarse)), mapping.prism[wide])) ** 2
    height *= height > 0.7 * gather(squared, wide)
    tall = _greatest(height.max(axis=0), SUSPECTS)
    suspects = np.hstack([mapping.shards[height[:, tall].argmax(axis=0), :, wide[tall]].T, fine[0, :, :1]])
    search = TriangleSearch(coarse)
    found = search.nearest(suspects, 1.01 * float(np.sqrt(height.max(initial=0))))[0]
    limit = max(RESOLUTION * width, enough, TIGHTNESS * float(found.max()))

    budget = 8000 + fine.shape[2] // 2
    far = np.flatnonzero(apart > limit)
    shards = gather(mapping.shards, far)
    bounds = _farthest(shards, gather(coarse, mapping.prism[far]))  # a long gap may still end near its triangle
    limit = _refine(*_with_whole(shards, bounds, fine, np.unique(mapping.lost), limit), search, limit, budget)

    far, bare = np.flatnonzero((apart > limit) & mapping.covered[mapping.prism]), np.flatnonzero(~mapping.covered)
    if len(far) or len(bare):
        near = _around(fine, gather(coarse, np.union1d(mapping.prism[far], bare)), limit)
        shards, bounds = _with_whole(gather(images, far), apart[far], coarse, bare, limit)
        limit = _refine(shards, bounds, TriangleSearch(near), limit, budget)
    return limit


def _with_whole(shards: Floats, bounds: Floats, corners: Floats, whole: Ints, limit: float) -> tuple[Floats, Floats]:
    """The shards whose bounds exceed the limit, and some whole triangles that have no bound yet."""
    far = np.flatnonzero(bounds > limit)
    unbounded = np.full(len(whole), np.inf, np.float32)
    return np.concatenate([gather(shards, far), gather(corners, whole)], axis=2), np.append(bounds[far], unbounded)


def _farthest(shards: Floats, targets: Floats) -> Floats:
    """The greatest distance from each shard to the matching triangle. It is convex, so greatest at a corner."""
    reach: Floats = distance_to(np.concatenate(list(shards), axis=1), np.tile(targets, 3)).reshape(3, -1).max(axis=0)
    return reach


def _greatest(values: Floats, count: int) -> Ints:
    """The positions of about the `count` greatest values, and never of more than twice as many."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.flatnonzero(values >= np.partition(values, -count)[-count])[: 2 * count]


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
    return gather(corners, np.flatnonzero(near)) if near.any() else corners


def _refine(shards: Floats, bounds: Floats, search: TriangleSearch, limit: float, budget: int) -> float:
    """Split triangles until each is proved within the limit of the searched surface, raising it where one is not.

    When a round has more than `budget` shards in doubt, the limit is raised to let the others pass: looser, but still
    a bound.
    """
    if not len(bounds):
        return limit
    for _ in range(MAX_ROUNDS):
        found, nearest = search.nearest(shards.mean(axis=0), limit)
        target = gather(search.corners, nearest)
        bounds = np.minimum(bounds, _farthest(shards, target))
        limit = max(limit, TIGHTNESS * float(found.max()))
        if len(bounds) > budget:
            limit = max(limit, float(np.partition(bounds, -budget)[-budget]))
        doubtful = np.flatnonzero(bounds > limit)
        if not len(doubtful):
            return limit
        shards, parent = _split(gather(shards, doubtful), gather(target, doubtful), limit)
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
    parts, parent, _ = cut(gather(shards, along), gather(side, along))
    whole = gather(shards, quartered)
    middles = (whole + whole[NEXT]) / 2
    quarters = [np.array([whole[i], middles[i], middles[i - 1]]) for i in range(3)]
    return np.concatenate([parts, middles, *quarters], axis=2), np.concatenate([along[parent], np.tile(quartered, 4)])
