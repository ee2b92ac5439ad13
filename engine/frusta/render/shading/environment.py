"""A scene's environment on the GPU, and the backdrop that shows it."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass, Resource
from frusta.render.shading.layouts import SHADING_INCLUDES
from frusta.render.shading.prefilter import LEVELS, SAMPLED, prefilter, upload_cube, upload_panorama
from frusta.render.shading.textures import make_sampler
from frusta.render.viewpoint import Viewpoint
from frusta.resources import data_path

_SIDE = 256
_KEPT_CUBES = 8  # of 4 MiB each
_MOST_BACKDROP_WIDTH = 8192
_BRIGHTEST = 30_000.0  # within half precision
Source = str | NDArray[np.floating[Any]] | None
#: The includes and resources of a backdrop that has another shading/backdrop_ray.wgsl.
Rays = tuple[Mapping[str, str], Mapping[str, Resource]]


class Environment:
    """The prefiltered `cube` of a built-in name or a panorama. Multiply what it holds by `gain`."""

    def __init__(self, gpu: Gpu, source: Source) -> None:
        self.source = source
        self.gain = 1.0
        self._gpu = gpu
        self._panorama: wgpu.GPUTextureView | None = None
        self._backdrops: dict[Any, FullScreenPass] = {}
        if source is None:
            self.cube = gpu.texture((1, 1, 6), "rgba16float", SAMPLED).create_view(dimension="cube")
        elif isinstance(source, str):
            with np.load(data_path("assets") / f"{source}.npz") as levels:
                self.cube = upload_cube(gpu, [levels[f"level{i}"] for i in range(LEVELS)])
        else:
            self.cube, self.gain = _prefiltered(gpu, source)

    def holds(self, source: Source) -> bool:
        """Whether this was made from that source. A scene replaces its panorama, and never edits it."""
        return source is self.source or (
            isinstance(source, str) and isinstance(self.source, str) and source == self.source
        )

    def draw_backdrop(
        self,
        render: wgpu.GPURenderPassEncoder,
        lighting: wgpu.GPUBuffer,
        target: dict[str, Any],
        samples: int,
        constants: dict[str, Any],
        rays: Rays | None = None,
    ) -> None:
        """Fill a pass that has a depth attachment, leaving the depth alone."""
        if self.source is None:
            return
        gpu, own_image = self._gpu, not isinstance(self.source, str)
        if self._panorama is None:
            image = np.zeros((1, 1, 3)) if isinstance(self.source, str) else self.source / self.gain
            width = min(_MOST_BACKDROP_WIDTH, gpu.limits["max-texture-dimension-2d"])
            self._panorama = upload_panorama(gpu, image, width)
        includes, more = rays or (SHADING_INCLUDES, {})
        key = repr(target), samples, *constants.items(), *more
        if key not in self._backdrops:
            self._backdrops[key] = FullScreenPass(
                gpu,
                "shading/backdrop.wgsl",
                [target],
                {**constants, "PANORAMA": own_image},
                includes,
                depth_stencil={"format": "depth32float", "depth_write_enabled": False, "depth_compare": "always"},
                multisample={"count": samples},
            )
        resources: dict[str, Resource] = {
            "lighting": lighting,
            "smooth_sampler": make_sampler(gpu),
            "environment_cube": self.cube,
            "panorama_sampler": make_sampler(gpu, address_mode_u="repeat"),
            "panorama": self._panorama,
        }
        self._backdrops[key].draw(render, {**resources, **more})


def _prefiltered(gpu: Gpu, image: NDArray[np.floating[Any]]) -> tuple[wgpu.GPUTextureView, float]:
    """Return a panorama's cube and its gain. The last few are kept, by content: a scene copies what it is given."""
    kept: dict[object, tuple[wgpu.GPUTextureView, float]] = gpu.cached("prefiltered environments", dict)
    key = image.shape, image.dtype, sha256(np.ascontiguousarray(image).data).digest()
    if key not in kept:
        gain = float(image.max()) / _BRIGHTEST or 1.0
        kept[key] = upload_cube(gpu, prefilter(gpu, image / gain, _SIDE)), gain
    kept[key] = kept.pop(key)  # the last one used goes to the end
    while len(kept) > _KEPT_CUBES:
        del kept[next(iter(kept))]
    return kept[key]


def albedo_table(gpu: Gpu) -> wgpu.GPUTextureView:
    """Return the table that ``albedo_terms`` reads."""
    texels = np.load(data_path("assets") / "albedo.npy")
    texture = gpu.texture(texels.shape[1::-1], "rgba16float", SAMPLED, label="the albedo table")
    gpu.write_texture(texture, texels)
    return texture.create_view()


def ray_from_pixel(viewpoint: Viewpoint, cos: float, sin: float) -> NDArray[np.float64]:
    """Return the 3x3 matrix from (x, y, 1) to a direction in an environment that is turned about Y."""
    clip, (width, height) = viewpoint.clip_from_view, viewpoint.size
    # Where the pixel's ray crosses the plane at a depth of one.
    shifted = np.array([[2 / width, 0, -1], [0, -2 / height, 1]])
    shifted[:, 2] += clip[:2, 2] - clip[:2, 3]
    lateral = np.linalg.solve(clip[:2, :2], shifted)
    if viewpoint.orthographic:  # parallel rays would all see one colour, so show a 45 degree view
        lateral *= 0.414 * abs(viewpoint.whole.clip_from_view[1, 1])
    turn = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    matrix: NDArray[np.float64] = turn @ viewpoint.view_from_world.T @ np.vstack([lateral, (0, 0, -1)])
    return matrix
