"""Turning a panorama into a cube whose levels hold its reflection at rising roughness."""

import math
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu, TextureUsage
from frusta.gpu.internals import submit
from frusta.gpu.programs import Kernel, Resource
from frusta.gpu.readback import Readbacks
from frusta.gpu.structs import Struct
from frusta.render.shading.textures import make_sampler

LEVELS = 5
SAMPLED = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST
Faces = NDArray[np.float16]
"""One level of a cube: (6, side, side, 4)."""

_SAMPLES = (48, 192, 768, 32)
_JOB = Struct(
    "Job",
    side="u32",
    samples="u32",  # of a lobe; along each axis of a texel when resampling, and of a face at full roughness
    alpha="f32",
)


def upload_cube(gpu: Gpu, levels: list[Faces]) -> wgpu.GPUTextureView:
    """Return the view of a new cube."""
    side = levels[0].shape[1]
    texture = gpu.texture((side, side, 6), "rgba16float", SAMPLED, levels=len(levels), label="the environment")
    for level, faces in enumerate(levels):
        for layer, face in enumerate(faces):
            gpu.write_texture(texture, face, level, layer)
    return texture.create_view(dimension="cube")


def upload_panorama(gpu: Gpu, image: NDArray[np.floating[Any]], most_width: int) -> wgpu.GPUTextureView:
    """Return the view of an (H, W, 3) image within half precision's range, averaged down if it is too large."""
    for axis, most in enumerate((most_width // 2, most_width)):
        size = image.shape[axis]
        if size > most:
            count = -(-size // -(-size // most))
            edges = np.arange(count + 1) * size // count
            widths = np.expand_dims(np.diff(edges).astype(np.float32), (1 - axis, 2))
            image = np.add.reduceat(image, edges[:-1], axis) / widths
    texels = np.ones((*image.shape[:2], 4), np.float16)
    texels[..., :3] = image
    texture = gpu.texture(image.shape[1::-1], "rgba16float", SAMPLED, label="the environment")
    gpu.write_texture(texture, texels)
    return texture.create_view()


def prefilter(gpu: Gpu, image: NDArray[np.floating[Any]], side: int) -> list[Faces]:
    """Return the levels of the cube for a panorama. It waits for the device."""
    resources: dict[str, Resource] = {
        "panorama": upload_panorama(gpu, image, 4 * side),
        "panorama_sampler": make_sampler(gpu, address_mode_u="repeat"),
        "smooth_sampler": make_sampler(gpu),
        "sharp_cube": gpu.texture((1, 1, 6), "rgba16float", SAMPLED).create_view(dimension="cube"),
    }
    sharp = _run(gpu, resources, side, samples=3, alpha=0)
    resources["sharp_cube"] = upload_cube(gpu, _halvings(sharp))
    roughness = (1 - math.sqrt(1 - level / (LEVELS - 1)) for level in range(1, LEVELS))
    return [sharp, *(_run(gpu, resources, side >> (i + 1), _SAMPLES[i], r * r) for i, r in enumerate(roughness))]


def _run(gpu: Gpu, resources: dict[str, Resource], side: int, samples: int, alpha: float) -> Faces:
    job, texels = gpu.buffer(_JOB.size, UNIFORM), gpu.buffer(6 * side * side * 8)
    gpu.write(job, _JOB.pack(side=side, samples=samples, alpha=alpha))
    encoder = gpu.device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    kernel = Kernel(gpu, "shading/prefilter.wgsl", {"CONVOLVE": alpha > 0}, {"job": _JOB.wgsl})
    kernel.run(compute, {**resources, "job": job, "texels": texels}, (-(-side // 8), -(-side // 8), 6))
    compute.end()
    readback = Readbacks(gpu).buffer(encoder, texels)
    readback.start(submit(gpu.device, encoder.finish()))
    return readback.read(lambda data: data.view(np.float16).reshape(6, side, side, 4).copy())


def _halvings(faces: Faces) -> list[Faces]:
    """Return a cube's plain mip levels, weighing each texel by its solid angle."""
    levels, side = [faces], faces.shape[1]
    across = ((np.arange(side, dtype=np.float32) + 0.5) * (2 / side) - 1) ** 2
    sums = faces * ((1 + across + across[:, None]) ** -1.5)[..., None]
    while sums.shape[1] > 1:
        sums = sums[:, ::2, ::2] + sums[:, 1::2, ::2] + sums[:, ::2, 1::2] + sums[:, 1::2, 1::2]
        levels.append((sums / sums[..., 3:]).astype(np.float16))
    return levels
