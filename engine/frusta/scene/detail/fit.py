"""Moving the points of a coarse level so that it passes through the middle of the surface it stands for.

Collapses leave every point on the surface, so a coarse level of anything round lies wholly inside it. Moving the
points out nearly halves the error, and keeps distant objects from shrinking.
"""

import numpy as np

from frusta.scene.detail.nearest import TriangleSearch
from frusta.scene.detail.vectors import TINY, Floats, Ints, Mask, blend, corners_of, dot, nearest_weights

ROUNDS = 16
WORTHWHILE = 0.85


def fitted_points(points: Floats, triangles: Ints, free: Mask, samples: Floats) -> Floats:
    """Move the free points to lessen the greatest distance to `samples`, or return `points` if that gains little."""
    corners = corners_of(points, triangles)
    nearest = TriangleSearch(corners).nearest(samples)[1]
    # Each point is also a sample of itself, which keeps it from straying.
    count = points.shape[1]
    weights = np.hstack([nearest_weights(samples, corners.take(nearest, axis=2)), np.full((3, count), 1 / 3, "f4")])
    owners = np.hstack([triangles.take(nearest, axis=1), np.tile(np.arange(count), (3, 1))])
    samples = np.hstack([samples, points])

    # Least squares, reweighted towards the worst samples (Lawson, 1961), with one Jacobi step a round.
    best = moved = points
    least, emphasis = np.inf, np.ones(samples.shape[1])
    for number in range(ROUNDS):
        gaps = samples - blend(weights, corners_of(moved, owners))
        distances = np.sqrt(dot(gaps, gaps))
        worst = float(distances.max())
        if number == 0:
            least = WORTHWHILE * worst
        elif worst < least:
            best, least = moved, worst
        emphasis *= 0.25 + distances / (worst + TINY)
        pull = weights * emphasis
        total = np.bincount(owners.ravel(), pull.ravel(), count) + TINY
        steps = np.array([np.bincount(owners.ravel(), (pull * gap).ravel(), count) for gap in gaps])
        moved = moved + (steps * (free / total)).astype(np.float32)
    return best
