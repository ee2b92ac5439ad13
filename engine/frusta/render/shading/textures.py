"""Images on the GPU, with their mip levels, and samplers."""

import warnings
import weakref
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.errors import FrustaWarning
from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage
from frusta.gpu.internals import belongs_to
from frusta.gpu.programs import FullScreenPass
from frusta.render.shading.coverage import Cutoff, alpha_levels, level_count
from frusta.scene.assets.texture import Image, Texture

_ADDRESS_MODES = {"repeat": "repeat", "clamp": "clamp-to-edge", "mirror": "mirror-repeat"}


class Sampling(NamedTuple):
    """An image, with the settings that its GPU texture and sampler are made with. It holds the image weakly."""

    image: "weakref.ref[Image]"
    srgb: bool
    #: Whether its alpha is opacity, by which mip levels then weigh the colours.
    translucent: bool
    mipmaps: bool
    #: For a cut-out, whose mip levels keep their coverage.
    cutoff: Cutoff | None
    wrap: tuple[str, str]
    #: For magnifying, for minifying, and between mip levels.
    filters: tuple[str, str, str]

    @property
    def trilinear(self) -> bool:
        return self.mipmaps and "nearest" not in self.filters

    @classmethod
    def of(cls, texture: Texture, srgb: bool, translucent: bool, cutoff: Cutoff | None) -> "Sampling":
        filters = texture.filter, texture.min_filter, texture.mip_filter
        return cls(weakref.ref(texture.image), srgb, translucent, texture.mipmaps, cutoff, texture.wrap, filters)


def make_sampler(gpu: Gpu, **settings: Any) -> wgpu.GPUSampler:
    """Return the device's one sampler with these settings; by default it is trilinear and clamps."""
    settings = {"mag_filter": "linear", "min_filter": "linear", "mipmap_filter": "linear", **settings}
    return gpu.cached(("sampler", *settings.items()), lambda: gpu.device.create_sampler(**settings))


def sampler_for(gpu: Gpu, sampling: Sampling) -> wgpu.GPUSampler:
    """Return a material texture's sampler."""
    return make_sampler(
        gpu,
        address_mode_u=_ADDRESS_MODES[sampling.wrap[0]],
        address_mode_v=_ADDRESS_MODES[sampling.wrap[1]],
        mag_filter=sampling.filters[0],
        min_filter=sampling.filters[1],
        mipmap_filter=sampling.filters[2],
        max_anisotropy=16 if sampling.trilinear and not gpu.software else 1,
    )


class GpuImage:
    """An image as a GPU texture: an uploaded copy, or if `external`, the host's own from `Texture.from_gpu`."""

    def __init__(self, gpu: Gpu, image: Image, sampling: Sampling) -> None:
        self._gpu = gpu
        self._sampling = sampling
        self._version = -1
        self.external = image.pixels is None
        if self.external:
            self._texture = image.external
            self.view = _external_view(gpu, image.external, sampling.mipmaps)
            return
        limit = gpu.limits["max-texture-dimension-2d"]
        width, height = (-(-side // -(-side // limit)) for side in image.size)
        if (width, height) != image.size:
            warnings.warn(
                f"a texture of {image.size[0]}x{image.size[1]} is beyond this device's limit of {limit} a side, "
                f"and is drawn scaled down to {width}x{height}",
                FrustaWarning,
                stacklevel=2,
            )
        levels = level_count(width, height) if sampling.cutoff else max(width, height).bit_length()
        self._texture = gpu.texture(
            (width, height),
            "rgba8unorm-srgb" if sampling.srgb else "rgba8unorm",
            ATTACHMENT | TextureUsage.COPY_DST,
            levels=levels if sampling.mipmaps else 1,
            label="a material's texture",
        )
        self.view = self._texture.create_view()

    @property
    def image(self) -> Image | None:
        """The image, while that lives."""
        return self._sampling.image()

    def check(self) -> None:
        """Raise ValueError if an external texture has been destroyed, which only an attempt to use it tells."""
        _external_view(self._gpu, self._texture, mipmaps=False)

    def refresh(self) -> None:
        """Upload the pixels if they have changed."""
        image = self._sampling.image()
        if image is None or image.pixels is None or image.version == self._version:
            return
        width, height, _ = self._texture.size
        fits = (width, height) == image.size
        pixels = image.pixels if fits else shrink(image.pixels, width, height, self._sampling.srgb)
        self._gpu.write_texture(self._texture, pixels)
        if self._texture.mip_level_count > 1:
            self._fill_levels(pixels)
        self._version = image.version

    def _fill_levels(self, pixels: NDArray[np.uint8]) -> None:
        gpu, texture = self._gpu, self._texture
        constants = {"WEIGH_BY_ALPHA": self._sampling.translucent}
        reduce = FullScreenPass(gpu, "shading/mipmaps.wgsl", [{"format": texture.format}], constants)
        views = [texture.create_view(base_mip_level=i, mip_level_count=1) for i in range(texture.mip_level_count)]
        encoder = gpu.device.create_command_encoder()

        def draw(program: FullScreenPass, source: wgpu.GPUTextureView, level: int, load_op: str) -> None:
            target: Any = {"view": views[level], "load_op": load_op, "store_op": "store"}
            render = encoder.begin_render_pass(color_attachments=[target])
            program.draw(render, {"source": source})
            render.end()

        for level in range(1, len(views)):
            draw(reduce, views[level - 1], level, "clear")
        if cutoff := self._sampling.cutoff:  # last, because the colours are weighed by the true alpha
            masked = {"format": texture.format, "write_mask": wgpu.ColorWrite.ALPHA}
            set_alpha = FullScreenPass(gpu, "shading/set_alpha.wgsl", [masked])
            for level, alpha in enumerate(alpha_levels(pixels[..., 3], cutoff), 1):
                source = gpu.texture((alpha.shape[1], alpha.shape[0]), "r8unorm", ATTACHMENT | TextureUsage.COPY_DST)
                gpu.write_texture(source, alpha)
                draw(set_alpha, source.create_view(), level, "load")
        gpu.device.queue.submit([encoder.finish()])


def gpu_image(gpu: Gpu, sampling: Sampling) -> GpuImage:
    """Return an image's texture, up to date. A renderer's scenes share it, and it is freed when none holds it."""
    held: weakref.WeakValueDictionary[Hashable, GpuImage] = _IMAGES.setdefault(gpu, weakref.WeakValueDictionary())
    key, image = sampling[:5], sampling.image()
    assert image is not None
    found = held.get(key)
    if found is None:
        found = held[key] = GpuImage(gpu, image, sampling)
    found.refresh()
    return found


def uploaded_images(gpu: Gpu) -> set[int]:
    """Return the `id` of each image that has a texture."""
    return {id(each.image) for each in list(_IMAGES.setdefault(gpu, weakref.WeakValueDictionary()).values())}


_IMAGES: "weakref.WeakKeyDictionary[Gpu, weakref.WeakValueDictionary[Hashable, GpuImage]]" = weakref.WeakKeyDictionary()


def _external_view(gpu: Gpu, texture: Any, mipmaps: bool) -> wgpu.GPUTextureView:
    if not belongs_to(texture, gpu.device):
        raise ValueError("a texture from Texture.from_gpu belongs to another device than the renderer's")
    try:
        view: wgpu.GPUTextureView = texture.create_view(mip_level_count=None if mipmaps else 1)
    except wgpu.GPUValidationError as error:
        if "device is lost" in str(error).lower():
            raise
        raise ValueError("a texture from Texture.from_gpu has been destroyed") from error
    return view


def shrink(pixels: NDArray[np.uint8], width: int, height: int, srgb: bool) -> NDArray[np.uint8]:
    """Return a smaller RGBA image by averaging boxes of pixels, in linear light if they are sRGB."""
    levels = np.arange(256, dtype=np.float32) / 255
    linear = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4) if srgb else levels
    rows = np.arange(height + 1) * pixels.shape[0] // height
    columns = np.arange(width + 1) * pixels.shape[1] // width
    result = np.empty((height, width, 4), np.uint8)
    for first in range(0, height, 64):  # in strips, because the whole image as floats may not fit in memory
        edges = rows[first : first + 65]
        areas = np.outer(np.diff(edges), np.diff(columns))
        for channel, table in enumerate((linear, linear, linear, levels)):
            strip = table[pixels[edges[0] : edges[-1], :, channel]]
            sums = np.add.reduceat(np.add.reduceat(strip, edges[:-1] - edges[0]), columns[:-1], axis=1)
            result[first : first + 64, :, channel] = np.searchsorted((table[1:] + table[:-1]) / 2, sums / areas)
    return result
