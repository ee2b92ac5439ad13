"""Moving the points of a level so that it passes through the middle of the surface that it stands for.

Collapses leave every point on the surface, so a coarse level of anything round lies wholly inside it. Moving the
points off it nearly halves the error, and keeps distant objects from shrinking.
"""

import numpy as np

from frusta.lod.correspondence import Correspondence
from frusta.lod.nearest import TriangleSearch
from frusta.lod.vectors import (
    TINY,
    Floats,
    Ints,
    Mask,
    area_normals,
    blend,
    corners_of,
    dot,
    gather,
    least_of_each,
    nearest_weights,
    unit,
)

WORTHWHILE = 0.9  # points are moved only if the worst gap falls below this share of what it was


def fit_to_samples(points: Floats, triangles: Ints, free: Mask, samples: Floats) -> Floats:
    """Fit the free points to samples of the surface, whatever its shape. For levels of few triangles."""
    corners = corners_of(points, triangles)
    nearest = TriangleSearch(corners).nearest(samples)[1]
    corners = gather(corners, nearest)
    weights = nearest_weights(samples, corners)
    return points + _minimax(samples - blend(weights, corners), weights, gather(triangles, nearest), free, 12)


def fit_to_correspondence(points: Floats, triangles: Ints, free: Mask, mapping: Correspondence) -> Floats:
    """Fit the free points, along their normals, to the highest and lowest place over each triangle."""
    corners = corners_of(points, triangles)
    normals = unit(area_normals(corners))
    free = free.copy()
    free[triangles[:, ~mapping.covered]] = False
    heights = dot(mapping.shards, gather(normals, mapping.prism)) - dot(corners[0], normals)[mapping.prism]
    picks = []
    for signed in (heights, -heights):
        shard = least_of_each(mapping.prism, signed.min(axis=0), triangles.shape[1])[1][mapping.covered]
        picks.append(signed[:, shard].argmin(axis=0) * len(mapping.prism) + shard)
    pick = np.concatenate(picks)
    owners = gather(triangles, mapping.prism[pick % len(mapping.prism)])
    lift = _minimax(heights.take(pick)[None], gather(mapping.weights.reshape(3, -1), pick), owners, free, 5)
    up = [np.bincount(triangles.ravel(), np.tile(axis, 3), len(free)) for axis in normals]
    return points + lift * unit(np.array(up, np.float32))


def _minimax(gaps: Floats, weights: Floats, owners: Ints, free: Mask, rounds: int) -> Floats:
    """Per-point offsets that lessen the largest of the (K, N) gaps when interpolated; zeros if that gains little.

    Least squares, reweighted towards the worst samples (Lawson, 1961), with one Jacobi step a round. Each point is
    also a sample of itself, which keeps it from straying.
    """
    count, flat = len(free), owners.ravel()
    best = offsets = np.zeros((len(gaps), count), np.float32)
    least, emphasis = np.inf, np.ones(gaps.shape[1] + count, np.float32)
    for number in range(rounds + 1):
        left = np.hstack([gaps - blend(weights, corners_of(offsets, owners)), -offsets])
        sizes = np.sqrt(dot(left, left))
        worst = float(sizes.max())
        if number == 0:
            least = WORTHWHILE * worst
        elif worst < least:
            best, least = offsets, worst
        emphasis *= 0.25 + sizes / (worst + TINY)
        pull, own = weights * emphasis[:-count], emphasis[-count:]
        total = np.bincount(flat, pull.ravel(), count) + own + TINY
        steps = [np.bincount(flat, (pull * row[:-count]).ravel(), count) + own * row[-count:] for row in left]
        offsets = offsets + (np.array(steps) * (free / total)).astype(np.float32)
    return best
