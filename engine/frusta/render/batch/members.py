"""The views that are drawn together: their places in an atlas, and the texture that describes them to shaders."""

import math
from dataclasses import dataclass, replace

import numpy as np
import wgpu

from frusta.gpu.context import Gpu, TextureUsage, Usage, as_bytes
from frusta.gpu.structs import round_up
from frusta.render.batch.cameras import Viewpoints
from frusta.render.batch.layouts import GRID, MEMBER_VIEW
from frusta.scene.base.values import Array
from frusta.scene.camera import Size

_LARGEST = 1e30


class OverfullError(Exception):
    """Raised before anything is drawn when the members need more room than one round has."""


@dataclass(frozen=True)
class Grid:
    """An atlas of `count` images of one size, whose corners are `pitch` apart."""

    size: Size
    pitch: Size
    columns: int
    count: int

    @classmethod
    def of(cls, size: Size, count: int, gap_px: int, multiple: int) -> "Grid":
        """Return one that is about square."""
        pitch = round_up(size[0] + gap_px, multiple), round_up(size[1] + gap_px, multiple)
        rows = min(max(round(math.sqrt(count * pitch[0] / pitch[1])), 1), count)
        return cls(size, pitch, -(-count // rows), count)

    @property
    def extent(self) -> Size:
        """The size of the atlas."""
        return self.columns * self.pitch[0], -(-self.count // self.columns) * self.pitch[1]

    @property
    def origins(self) -> Array:
        """The top left corner of each image."""
        rows, columns = np.divmod(np.arange(self.count), self.columns)
        return np.stack([columns * self.pitch[0], rows * self.pitch[1]], axis=1)

    @property
    def row(self) -> Array:
        """Itself as the shaders' struct."""
        return GRID.pack(**vars(self))

    def scaled(self, factor: float) -> "Grid":
        """Return the same grid with `factor` times as many pixels on each axis, rounded up."""
        size, pitch = ((math.ceil(x * factor), math.ceil(y * factor)) for x, y in (self.size, self.pitch))
        return replace(self, size=size, pitch=pitch)

    def cut(self, atlas: Array, images: Array) -> None:
        """Copy an atlas into (count, height, width, ...) images."""
        cells = atlas.reshape(-1, self.pitch[1], self.columns, self.pitch[0], *atlas.shape[2:]).swapaxes(1, 2)
        cells, (rows, rest) = cells[:, :, : self.size[1], : self.size[0]], divmod(self.count, self.columns)
        images[: self.count - rest].reshape(cells[:rows].shape)[:] = cells[:rows]
        images[self.count - rest :] = cells[-1, :rest]


def view_rows(views: Viewpoints, origins_px: Array, extent: Size, lod_error_px: float) -> Array:
    """Describe views at their places in an atlas, as `camera_row` in uniforms.py does one."""
    rows, clip = np.zeros(len(views), MEMBER_VIEW.dtype), views.clip_from_view
    rows["clip_from_world"] = views.clip_from_world.swapaxes(1, 2)
    rows["eye_hi"] = views.eye
    rows["eye_lo"] = views.eye - rows["eye_hi"]
    rows["right"], rows["up"], rows["back"] = views.view_from_world.swapaxes(0, 1)
    rows["orthographic"], rows["size"], rows["origin_px"] = views.orthographic, views.size, origins_px
    rows["layer_halves"] = np.stack(np.divmod(views.layers, 1 << 16), axis=1)
    rows["atlas_from_clip"] = np.c_[views.size / extent, ((2 * origins_px + views.size) / extent - 1) * (1, -1)]
    (z_scale, z_offset), flat = clip[:, 2, 2:].T, views.orthographic
    rows["depth_decode"] = np.c_[z_offset, z_scale]
    rows["depth_decode"][flat] = np.c_[-1 / z_scale[flat], z_offset[flat] / z_scale[flat]]
    pixels_per_unit = (np.hypot(clip[:, :2, 0], clip[:, :2, 1]) * views.size / 2).max(1)
    rows["pixels_per_unit"] = np.minimum(pixels_per_unit, _LARGEST)
    rows["lod_unit"] = np.minimum(lod_error_px / pixels_per_unit, _LARGEST)
    (x_scale, skew, x_shift), (_, y_scale, y_shift) = abs(clip[:, :2, :3]).transpose(1, 2, 0)
    tangent_y = (1 + y_shift) / y_scale
    rows["lod_corner"] = np.minimum(((1 + x_shift + skew * tangent_y) / x_scale) ** 2 + tangent_y**2, _LARGEST)
    return rows


class MemberTexture:
    """A row of texels for each member, since the mesh shaders have no storage binding to spare.

    It only grows, as the bundles hold its `view`.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.view = self._allocate(1, 1)

    def stage(self, encoder: wgpu.GPUCommandEncoder, *parts: Array) -> None:
        """Upload arrays that each have a row of whole texels for every member, side by side."""
        count = len(parts[0])
        floats = [np.frombuffer(as_bytes(part), np.float32).reshape(count, -1) for part in parts if part.size]
        width = sum(each.shape[1] for each in floats) // 4
        if max(width, count) > self._gpu.limits["max-texture-dimension-2d"]:
            raise OverfullError
        if width > self.view.size[0] or count > self.view.size[1]:
            self.view = self._allocate(*map(max, (width, count), self.view.size))
        padded = np.hstack([*floats, np.zeros((count, -width % 16 * 4), np.float32)])
        source = self._gpu.device.create_buffer_with_data(data=padded, usage=Usage.COPY_SRC)
        layout = wgpu.TexelCopyBufferInfo(buffer=source, bytes_per_row=padded.strides[0])
        encoder.copy_buffer_to_texture(layout, {"texture": self.view.texture}, (width, count, 1))

    def _allocate(self, width: int, height: int) -> wgpu.GPUTextureView:
        usage = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST
        return self._gpu.texture((width, height), "rgba32float", usage, label="a batch's views").create_view()
