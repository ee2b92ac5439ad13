"""The ray of each of a lens's pixels, worked out once and kept between frames."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import wgpu

from frusta.gpu.context import Gpu, TextureUsage
from frusta.render.lens.faces import Face, FaceWindow, Rays, cover, pixel_rays
from frusta.render.readback.tiles import Tile, tiles_of
from frusta.scene.camera import Camera, Size

# The picture is put together in parts of this side, which every device can read back.
_PART_PX = 4096
_MOST_MAPS, _MOST_PIXELS = 16, 1 << 24


@dataclass(frozen=True)
class PicturePart:
    """A tile of the picture. Its rays are kept on the GPU if it is the only one."""

    tile: Tile
    rays: Rays | wgpu.GPUTextureView
    windows: list[FaceWindow]

    def ray_texture(self, gpu: Gpu) -> wgpu.GPUTextureView:
        """Return the rays as a texture."""
        if isinstance(self.rays, wgpu.GPUTextureView):
            return self.rays
        usage = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST
        texture = gpu.texture(self.tile.drawn[2:], "rgba32float", usage, label="a lens's rays")
        gpu.write_texture(texture, np.pad(self.rays, ((0, 0), (0, 0), (0, 1))))
        return texture.create_view()


class LensMaps:
    """The parts of the pictures of the lenses that were used last. They do not depend on the camera's pose."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._maps: dict[tuple[Size, Hashable], list[PicturePart]] = {}

    def parts(self, camera: Camera, size: Size, margin_px: int, whole: bool = False) -> list[PicturePart]:
        """Return the parts of a picture, which overlap by a margin. With `whole` there is one, however large."""
        side = max(size) if whole else min(_PART_PX, self._gpu.limits["max-texture-dimension-2d"])
        tiles = tiles_of(size, side, margin_px)
        key = size, (camera.lens, camera.distortion, camera.intrinsics(size).tobytes(), *tiles)
        parts = self._maps.pop(key, None) or self._make(camera, size, tiles)
        while len(self._maps) >= _MOST_MAPS or sum(width * height for (width, height), _ in self._maps) > _MOST_PIXELS:
            del self._maps[next(iter(self._maps))]
        self._maps[key] = parts
        return parts

    def faces(self, camera: Camera, size: Size, margin_px: int) -> list[Face]:
        """Return the faces of a picture."""
        parts = self.parts(camera, size, margin_px)
        return list(dict.fromkeys(window.face for part in parts for window in part.windows))

    def _make(self, camera: Camera, size: Size, tiles: list[Tile]) -> list[PicturePart]:
        rays = [pixel_rays(camera, size, tile.drawn) for tile in tiles]
        parts = list(map(PicturePart, tiles, rays, cover(camera, size, rays)))
        return parts if len(parts) > 1 else [PicturePart(tiles[0], parts[0].ray_texture(self._gpu), parts[0].windows)]
