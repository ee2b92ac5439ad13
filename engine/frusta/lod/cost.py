"""Whether building levels for a mesh is worth the wait."""

from typing import overload

import numpy as np
from numpy.typing import NDArray

# Rounded from measurements on a software rasteriser. They are constants, not timings taken at run time, so that the
# same scene gives the same picture on every run.
BUILD_FIXED_S = 0.1
BUILD_TRIANGLE_S = 7e-6
BUILD_ROOT_TRIANGLE_S = 40e-6  # the root's further levels, which starts from at most ROOT_TRIANGLES
ROOT_TRIANGLES = 8192
DRAW_TRIANGLE_S = 0.2e-6
PAYBACK_FRAMES = 120

# What levels leave to draw: a screenful for the nearest copy, and a few triangles for each of the others.
KEPT_NEAREST = 20_000
KEPT_PER_COPY = 32


@overload
def lod_pays_off(triangles: int, instances: int) -> bool: ...
@overload
def lod_pays_off(triangles: NDArray[np.integer], instances: NDArray[np.integer] | int) -> NDArray[np.bool_]: ...
def lod_pays_off(
    triangles: NDArray[np.integer] | int, instances: NDArray[np.integer] | int
) -> NDArray[np.bool_] | bool:
    """Tell whether the drawing that levels save repays their build within `PAYBACK_FRAMES` frames.

    Parameters
    ----------
    triangles, instances
        A mesh's triangle count and how many times the scene shows it; numbers, or arrays with a row a mesh.
    """
    count, copies = np.asarray(triangles, np.float64), np.asarray(instances, np.float64)
    saved = (count - KEPT_PER_COPY) * copies - KEPT_NEAREST
    build_s = BUILD_FIXED_S + BUILD_TRIANGLE_S * count + BUILD_ROOT_TRIANGLE_S * np.minimum(count, ROOT_TRIANGLES)
    verdict = saved * DRAW_TRIANGLE_S * PAYBACK_FRAMES > build_s
    return verdict if verdict.ndim else bool(verdict)
