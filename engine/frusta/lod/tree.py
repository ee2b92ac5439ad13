"""The cluster tree that the renderer draws from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frusta.scene.assets.vertices import Vertices

CLUSTER = np.dtype(
    [("lo", "<f4", 3), ("hi", "<f4", 3), ("parent", "<i4"), ("first_level", "<u4"), ("level_count", "<u4")]
)
LEVEL = np.dtype([("first_index", "<u4"), ("index_count", "<u4"), ("error", "<f4")])
MAX_LEVELS = 8


@dataclass(frozen=True, eq=False)
class LodTree:
    """The levels of detail of one triangle mesh, as a tree of clusters: spatial parts that are drawn by one call each.

    A level is acceptable when its error, projected at the nearest point of its cluster's box, is within the pixel
    limit. A cluster is drawn when its level 0 is acceptable and its parent's is not, with its coarsest acceptable
    level. Any such cut of the tree is free of cracks, because the edges that clusters share are never simplified.

    Attributes
    ----------
    vertices
        The mesh's vertices, followed by those that only simplified levels use. Its own indices are to be ignored.
    indices
        Flat uint32, all levels. The exact triangles come first, leaf by leaf, in the mesh's order within a leaf.
    source_triangle
        int32 per triangle of `indices`: its number in the mesh, or that of a nearby one for a simplified triangle.
    clusters
        `CLUSTER` rows, parents before children, with the root first. A parent's box contains its children's and its
        level-0 error is at least theirs. Level 0 of a leaf is exact. Only the root has more than one level.
        A root with children leaves one of `MAX_LEVELS` free, so that the exact mesh can be put before its own.
    levels
        `LEVEL` rows. `error` bounds the distance to the exact surface, both ways, in mesh units. It is zero for
        exact levels only, and infinite for a cluster that has no triangles of its own.
    """

    vertices: Vertices
    indices: NDArray[np.uint32]
    source_triangle: NDArray[np.int32]
    clusters: NDArray[np.void]
    levels: NDArray[np.void]
