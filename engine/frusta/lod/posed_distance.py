"""The distance between two surfaces of a skinned or morphed mesh in its trial poses, found by sampling."""

import numpy as np

from frusta.lod.nearest import TriangleSearch
from frusta.lod.poses import TrialPoses
from frusta.lod.vectors import NEXT, Floats, Ints, blend, corners_of, dot, gather, nearest_weights, renumber

#: The worst place lies between samples, in a pose between the trials, so what is found is raised by this factor.
MARGIN = 1.15

#: The (corner, axis, T) coordinates of triangles at rest, and their corners' vertex rows.
Surface = tuple[Floats, Ints]


def posed_distance(poses: TrialPoses, fine: Surface, coarse: Surface, at_rest: float) -> float:
    """The greatest distance from either surface to the other in any trial pose, or `at_rest` if that is more."""
    (fine_points, fine_rows, fine_triangles), (points, rows, triangles) = _indexed(*fine), _indexed(*coarse)

    def searches(fine_at: Floats, at: Floats) -> list[tuple[Floats, Floats]]:
        corners = corners_of(at, triangles)
        samples = np.hstack([at, corners.mean(axis=0), *(corners + corners[NEXT]) / 2])
        return [(fine_at, corners), (samples, corners_of(fine_at, fine_triangles))]

    # The place that is nearest at rest stays near, which spares most samples a search in each pose.
    places = []
    for samples, corners in searches(fine_points, points):
        nearest = TriangleSearch(corners).nearest(samples, at_rest)[1]
        places.append((nearest, nearest_weights(samples, gather(corners, nearest))))
    edges = fine[0] - fine[0][NEXT]
    # Skin that only slides in a trial pose may crease in another, across about half a triangle.
    crease = float(np.sqrt(np.median(dot(edges, edges)))) / 2 if poses.skinned else 0.0
    worst = at_rest / MARGIN
    for pose in zip(poses.all(fine_points, fine_rows), poses.all(points, rows), strict=True):
        for (samples, corners), (nearest, weights) in zip(searches(*pose), places, strict=True):
            apart = np.linalg.norm(samples - blend(weights, gather(corners, nearest)), axis=0)
            worst = max(worst, min(float(apart.max()), crease))
            if (far := np.flatnonzero(apart > worst)).size:
                worst = max(worst, float(TriangleSearch(corners).nearest(gather(samples, far), worst)[0].max()))
    return MARGIN * worst


def _indexed(corners: Floats, corner_rows: Ints) -> tuple[Floats, Ints, Ints]:
    """A surface's distinct points, their rows, and its triangles as numbers of those points."""
    rows, triangles = renumber(corner_rows)
    points = np.empty((3, len(rows)), np.float32)
    points[:, triangles] = corners.swapaxes(0, 1)
    return points, rows, triangles
