"""Finding the parts of a mesh that enclose a volume."""

from typing import NamedTuple

import numpy as np

from frusta.scene.assets.connectivity import components, weld_points
from frusta.scene.base.values import Array

# A shell whose gaps come to less than this share of its area is closed. Tessellators leave cracks and T-junctions.
_MOST_GAP = 1e-4


class Solids(NamedTuple):
    """The triangles of a mesh's closed shells."""

    triangles: Array  # (3, T) vertices; of those that coincide, always the same one
    numbers: Array  # (T,) the solid that each bounds; odd if its triangles do not agree on which side is out
    used: Array  # for each of the mesh's triangles, whether it is among them


def find_solids(positions: Array, triangles: Array) -> Solids:
    """Return those of the (T, 3) triangles that close up. A shell is all that shared points connect."""
    corners = weld_points(positions)[0][triangles.T]
    shell = np.unique(components(corners, len(positions))[corners[0]], return_inverse=True)[1]
    points = positions.astype(np.float64)
    origins = np.empty((int(shell.max(initial=0)) + 1, 3))
    origins[shell] = points[corners[0]]
    a, b, c = (points[row] - origins[shell] for row in corners)
    normals = np.cross(b - a, c - a)
    areas = np.bincount(shell, np.linalg.norm(normals, axis=1)) / 2
    volumes = np.bincount(shell, np.einsum("ij,ij->i", a, normals)) / 6

    # Round a border that only runs along cracks and back, the integral of any polynomial is zero.
    ends = np.roll(corners, -1, axis=0)
    edge = np.unique(np.minimum(corners, ends) * len(points) + np.maximum(corners, ends), return_inverse=True)[1]
    unpaired = np.bincount(edge.ravel(), np.sign(corners - ends).ravel())[edge].reshape(3, -1) != 0
    closed = np.ones(len(areas), bool)
    if unpaired.any():
        owners = shell[unpaired.nonzero()[1]]
        start, end = (
            (points[rows[unpaired]] - origins[owners]) / areas[owners, None] ** 0.5 for rows in (corners, ends)
        )
        middle, step = (start + end) / 2, end - start
        squares = (middle[:, i] * middle[:, j] + step[:, i] * step[:, j] / 12 for i in range(3) for j in range(i + 1))
        for mean in (*middle.T, *squares):
            for along in step.T:
                closed &= np.abs(np.bincount(owners, mean * along, len(areas))) < _MOST_GAP

    # CAD and building files have shells without a border whose faces point either way.
    border = (np.bincount(edge.ravel()) % 2)[edge].reshape(3, -1).any(axis=0)
    unoriented = ~closed & (np.bincount(shell, border) == 0)
    closed &= np.abs(volumes) > 1e-7 * areas**1.5
    inward = closed & (volumes < 0)
    if inward.sum() == closed.sum():  # a room or a sky, with nothing round it
        closed[:] = False
    # Any other shell that faces inwards may be a cavity, so then they must all be cut as one.
    numbers = np.where(closed & inward.any(), 0, 2 * np.arange(len(areas)) + unoriented)
    kept = (closed | unoriented)[shell]
    return Solids(corners[:, kept].astype(np.int32), numbers[shell[kept]].astype(np.int32), kept)
