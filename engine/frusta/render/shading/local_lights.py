"""Point and spot lights, and the compute pass that lists them by froxel: a cell of a grid over the frustum."""

import math
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, TextureUsage, Usage, as_bytes
from frusta.gpu.programs import Kernel, Resource, groups_for
from frusta.render.passes.context import PassContext
from frusta.render.shading.layouts import FROXEL_GRID, LIGHT, LIGHTS_IN_ROW, SHADING_INCLUDES
from frusta.render.viewpoint import Viewpoint
from frusta.scene.lights import SPOT, SUN

_FROXELS = math.prod(FROXEL_GRID)
# Up to this many lights with a range, it is cheaper for every pixel to try them all.
FEW_LIGHTS = 4
# The pool has room for this many lights in the mean froxel.
_MEAN_LIST = 64
_ENDLESS = 1e30


class LocalLights:
    """Owns the texture view `lights` and the buffer `lists`. `packed` holds the lights as the shader sees them."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._allocate(LIGHTS_IN_ROW)
        self.lists = gpu.buffer(16, label="the light lists")
        self._scratch: dict[str, wgpu.GPUBuffer] = {}
        self._kernels = [
            Kernel(gpu, f"shading/light_{step}.wgsl", includes=SHADING_INCLUDES) for step in ("slabs", "lists")
        ]
        self.packed = np.zeros(0, LIGHT.dtype)
        self._positions = self._centres = np.zeros((0, 3))
        self._ranged = np.zeros(0, bool)

    def take(self, rows: NDArray[Any], exposure: float) -> None:
        """Replace the lights with a scene's rows."""
        packed, self._positions, self._centres = packed_lights(rows, exposure)
        ranged = (rows["range"] > 0) & (rows["kind"] != SUN)
        self._reserve(len(rows), has_froxels=ranged.sum() > FEW_LIGHTS)
        self.packed, self._ranged = packed, ranged

    def _allocate(self, capacity: int) -> None:
        size = LIGHTS_IN_ROW * LIGHT.size // 16, capacity // LIGHTS_IN_ROW
        usage = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST
        self._texture = self._gpu.texture(size, "rgba32float", usage, label="the lights")
        self.lights = self._texture.create_view()

    def _reserve(self, count: int, has_froxels: bool) -> None:
        gpu, capacity = self._gpu, max(1 << (count - 1).bit_length(), LIGHTS_IN_ROW)
        if count > self._texture.height * LIGHTS_IN_ROW:
            self._allocate(capacity)
        mask_bytes = sum(FROXEL_GRID) * capacity // 8
        if has_froxels and (not self._scratch or self._scratch["slab_masks"].size < mask_bytes):
            self.lists = gpu.buffer(4 * _FROXELS * (2 + min(capacity, _MEAN_LIST)), label="the light lists")
            self._scratch = {"slab_masks": gpu.buffer(mask_bytes, label="the light masks"), "list_end": gpu.buffer(4)}

    def place(self, viewpoint: Viewpoint, uniform: Any) -> None:
        """Put the lights relative to the eye, and fill in the uniform's fields that place the froxels."""
        packed = self.packed
        packed["place"][:, :3] = self._positions - viewpoint.eye
        packed["reach"][:, :3] = self._centres - viewpoint.eye
        uniform["light_count"] = len(packed)
        if self._ranged.sum() <= FEW_LIGHTS:
            return
        axis, spheres = -viewpoint.view_from_world[2], packed["reach"][self._ranged].astype(np.float64)
        depths = spheres[:, :3] @ axis
        first = max(float((depths - spheres[:, 3]).min()), viewpoint.near)
        last = min(float((depths + spheres[:, 3]).max()), viewpoint.far)
        span = max(last - first, 1e-3 * abs(first), 1e-9)
        # Slices thicken with depth as a perspective view's tiles widen, but none is much thinner than a light.
        thinnest = max(first, 4 * float(np.median(spheres[:, 3])), span / 1000)
        rate = 1 / (span if viewpoint.orthographic else min(thinnest, span))
        uniform["has_froxels"] = 1
        uniform["slicing"] = first, rate, FROXEL_GRID[2] / math.log2(1 + span * rate)

    def encode(self, ctx: PassContext, lighting: wgpu.GPUBuffer) -> None:
        """Upload the lights and list them by froxel. The uniform must have been staged."""
        rows = -(-len(self.packed) // LIGHTS_IN_ROW)
        padded = np.zeros(rows * LIGHTS_IN_ROW * LIGHT.size, np.uint8)
        padded[: self.packed.nbytes] = as_bytes(self.packed)
        source = self._gpu.device.create_buffer_with_data(data=padded.data, usage=Usage.COPY_SRC)
        layout: Any = {"buffer": source, "bytes_per_row": LIGHTS_IN_ROW * LIGHT.size}
        ctx.encoder.copy_buffer_to_texture(layout, {"texture": self._texture}, (self._texture.width, rows, 1))
        if self._ranged.sum() <= FEW_LIGHTS:
            return
        resources: dict[str, Resource] = {"lighting": lighting, "local_lights": self.lights, "light_lists": self.lists}
        resources.update(self._scratch)
        compute = ctx.compute_pass("lights")
        self._kernels[0].run(compute, resources, groups_for(sum(FROXEL_GRID) * -(-len(self.packed) // 32)))
        self._kernels[1].run(compute, resources, groups_for(_FROXELS))
        compute.end()


def packed_lights(rows: NDArray[Any], exposure: float) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return a scene's lights as the shader sees them, their world positions, and the centres of what they reach."""
    packed = np.zeros(len(rows), LIGHT.dtype)
    ranged = (rows["range"] > 0) & (rows["kind"] != SUN)
    reach = np.where(ranged, rows["range"], _ENDLESS).astype(np.float64)
    packed["place"][:, 3] = np.minimum(reach**-2, _ENDLESS)
    packed["glow"][:, :3] = np.minimum(rows["color"].astype(np.float64) * exposure, _ENDLESS)
    packed["glow"][:, 3] = rows["kind"]
    packed["aim"][:, :3] = -rows["direction"]
    packed["shadow"][:, 0] = -1
    cos = rows["outer_cos"].astype(np.float64)
    scale = 1 / np.maximum(rows["inner_cos"] - cos, np.minimum(1e-3, np.maximum(1 - cos, 1e-6)))
    packed["aim"][:, 3], packed["fade"][:, 0] = cos, scale
    packed["fade"][:, 1] = np.where(rows["shadow_distance"] > 0, rows["shadow_distance"], _ENDLESS)

    # The least sphere round a cone: through its apex if it is narrow, centred on its base if it is wide.
    cone = ranged & (rows["kind"] == SPOT)
    narrow = cos > math.sqrt(0.5)
    ahead = np.where(cone, np.where(narrow, 0.5 / np.maximum(cos, 0.5), cos), 0)
    packed["reach"][:, 3] = reach * np.where(cone, np.where(narrow, ahead, np.sqrt(1 - np.minimum(cos**2, 1))), 1)
    positions = np.where(rows["kind"][:, None] == SUN, 0, rows["position"])
    return packed, positions, positions + rows["direction"] * (ahead * reach)[:, None]
