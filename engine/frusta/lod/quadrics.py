"""Sums of squared distances to planes, which rank the collapses (Garland and Heckbert, 1997).

Each is held about its own point, as ``d'Ad + 2b'd + c`` for a step `d`, so float32 is enough. The ten rows are the
diagonal of A, its entries xy, yz and zx, then b and c.
"""

import numpy as np

from frusta.lod.vectors import NEXT, PREVIOUS, Floats, Ints, Mask, area_normals, corners_of, cross, dot, gather, unit

# A point's six or so planes each see a few times the distance that the surface really moves.
FACE_WEIGHT = 1 / 16
LINE_WEIGHT = 1 / 8
FOLD_COSINE = -0.3
TIP_ANGLE = 0.75 * np.pi


def plane_quadrics(points: Floats, triangles: Ints, twin: Ints, seams: Mask) -> Floats:
    """The (10, V) quadrics of a surface. Planes count alike, whatever their area, so that small features survive."""
    count = points.shape[1]
    corners = corners_of(points, triangles)
    normals = unit(area_normals(corners))
    quadrics = np.zeros((10, count), np.float32)
    _add_planes(quadrics, triangles, normals, FACE_WEIGHT)

    # Face planes let a surface shrink within itself for nothing: at a border, a seam, a knife edge or a spike.
    along = unit(corners[PREVIOUS] - corners[NEXT])
    across = gather(normals, (twin % triangles.shape[1]).reshape(3, -1)).swapaxes(0, 1)
    corner, face = np.nonzero((seams | (twin < 0)).reshape(3, -1) | (dot(across, normals) < FOLD_COSINE))
    ends = np.array([triangles[(corner + 1) % 3, face], triangles[(corner + 2) % 3, face]])
    _add_planes(quadrics, ends, cross(along[corner, :, face].T, normals[:, face]), LINE_WEIGHT)
    angles = np.arccos(np.clip(-dot(along[NEXT], along[PREVIOUS]), -1, 1))
    quadrics[:3, np.bincount(triangles.ravel(), angles.ravel(), count) < TIP_ANGLE] += 0.5
    return quadrics


def _add_planes(quadrics: Floats, owners: Ints, normals: Floats, weight: float) -> None:
    products = np.concatenate([normals * normals, normals * normals[NEXT]]) * weight
    for row, values in zip(quadrics, products, strict=False):
        for points in owners:
            np.add.at(row, points, values)


def evaluate(quadrics: Floats, steps: Floats) -> Floats:
    """The value of each quadric a step away from its point."""
    value: Floats = dot(steps, quadrics[:3] * steps + 2 * (quadrics[3:6] * steps[NEXT] + quadrics[6:9])) + quadrics[9]
    return value


def shifted(quadrics: Floats, steps: Floats) -> Floats:
    """The same quadrics, held about points a step away."""
    mixed = quadrics[3:6]
    slope = quadrics[6:9] + quadrics[:3] * steps + mixed * steps[NEXT] + (mixed * steps)[PREVIOUS]
    return np.concatenate([quadrics[:6], slope, evaluate(quadrics, steps)[None]])
