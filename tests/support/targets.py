"""A host's textures, and reading them back."""

import numpy as np
import wgpu

USAGE = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC | wgpu.TextureUsage.TEXTURE_BINDING


def make_target(device, size, texture_format="rgba8unorm", usage=USAGE, **settings):
    return device.create_texture(size=(*size, 1), format=texture_format, usage=usage, **settings)


def read_target(device, texture):
    """(H, W, 4) in RGBA order, or (H, W) for depth."""
    dtype, channels = {"rgba16float": (np.float16, 4), "depth32float": (np.float32, 1)}.get(
        texture.format, (np.uint8, 4)
    )
    width, height, _ = texture.size
    layout = {"bytes_per_row": width * channels * np.dtype(dtype).itemsize}
    pixels = np.frombuffer(device.queue.read_texture({"texture": texture}, layout, texture.size), dtype)
    pixels = pixels.reshape(height, width, channels)
    return pixels[..., [2, 1, 0, 3]] if texture.format.startswith("bgra") else pixels.squeeze()


def drawn(renderer, scene, camera, size, texture_format="rgba8unorm"):
    target = make_target(renderer.device, size, texture_format)
    renderer.draw(scene, camera, target)
    return read_target(renderer.device, target)
