"""Whether building levels or clusters for a mesh is worth the wait."""

from typing import overload

import numpy as np
from numpy.typing import NDArray

# Rounded from measurements on a software rasteriser. They are constants, not timings taken at run time, so that the
# same scene gives the same picture on every run.
BUILD_FIXED_S = 0.1
BUILD_TRIANGLE_S = 7e-6
BUILD_ROOT_TRIANGLE_S = 40e-6  # the root's further levels, which starts from at most ROOT_TRIANGLES
ROOT_TRIANGLES = 8192
CLUSTER_TRIANGLE_S = 0.4e-6  # clusters without levels
DRAW_TRIANGLE_S = 0.2e-6
PAYBACK_FRAMES = 120

# What levels leave to draw: a screenful for the nearest copy, and a few triangles for each of the others.
KEPT_NEAREST = 20_000
KEPT_PER_COPY = 32
# What clusters alone let culling drop, and the smallest mesh for which that outweighs their draws.
CULLED_SHARE = 0.5
LEAST_CLUSTERED_TRIANGLES = 1 << 16


@overload
def lod_pays_off(triangles: int, instances: int, frames: int = ...) -> bool: ...
@overload
def lod_pays_off(
    triangles: NDArray[np.integer], instances: NDArray[np.integer] | int, frames: int = ...
) -> NDArray[np.bool_]: ...
def lod_pays_off(
    triangles: NDArray[np.integer] | int, instances: NDArray[np.integer] | int, frames: int = PAYBACK_FRAMES
) -> NDArray[np.bool_] | bool:
    """Tell whether the drawing that levels save repays their build within `frames` frames.

    Parameters
    ----------
    triangles, instances
        A mesh's triangle count and how many times the scene shows it; numbers, or arrays with a row a mesh.
    """
    count, copies = np.asarray(triangles, np.float64), np.asarray(instances, np.float64)
    saved = (count - KEPT_PER_COPY) * copies - KEPT_NEAREST
    build_s = BUILD_FIXED_S + BUILD_TRIANGLE_S * count + BUILD_ROOT_TRIANGLE_S * np.minimum(count, ROOT_TRIANGLES)
    verdict = saved * DRAW_TRIANGLE_S * frames > build_s
    return verdict if verdict.ndim else bool(verdict)


def clusters_pay_off(triangles: NDArray[np.integer], instances: NDArray[np.integer], frames: int) -> NDArray[np.bool_]:
    """Tell for each mesh whether culling it cluster by cluster repays the split within `frames` frames."""
    saved_s = CULLED_SHARE * DRAW_TRIANGLE_S * frames * np.maximum(instances, 1)
    return np.asarray((triangles >= LEAST_CLUSTERED_TRIANGLES) & (saved_s > CLUSTER_TRIANGLE_S))
