"""Finding the vertices that carry the same values at one point of the surface."""

import numpy as np

from frusta.lod.vectors import Floats, Ints
from frusta.scene.assets.connectivity import first_equal


def weld_values(point: Ints, values: Floats, step: float) -> Ints:
    """For each vertex, the first at the same point whose (V, K) values round to the same multiples of `step`."""
    rounded = np.rint(np.clip(values.T.astype(np.float64) / step, -1e18, 1e18)).astype(np.int64)
    return first_equal([point, *rounded])
