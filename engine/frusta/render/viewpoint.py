"""A camera resolved for one image: where it is and how it projects."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from frusta.render.readback.tiles import Tile
    from frusta.scene.camera import Camera
    from frusta.scene.scene import Scene


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """Shaders work in world axes relative to `eye`, so that float32 is enough anywhere.

    `clip_from_view` has reversed Z, and `far` may be infinite. `tile` is its place in a tiled image. A lens's face has
    `point_scale` texels to a pixel of the picture. With `billboard_axes`, the camera's right and up, billboards turn to
    the eye and not to the image plane, so that all faces agree on them.
    """

    eye: NDArray[np.float64]
    view_from_world: NDArray[np.float64]
    clip_from_view: NDArray[np.float64]
    size: tuple[int, int]
    near: float
    far: float
    orthographic: bool
    layers: int
    focus: float
    parent: "Viewpoint | None" = None
    tile: "Tile | None" = None
    point_scale: int = 1
    billboard_axes: NDArray[np.float64] | None = None
    #: Whether the far plane, and whether the near one, was fitted to the scene's bounds.
    fitted: tuple[bool, bool] = False, False

    @classmethod
    def of(cls, camera: "Camera", scene: "Scene", size: tuple[int, int], fresh: bool = False) -> Self:
        """Resolve a camera's automatic planes; `fresh` makes them independent of the scene's past."""
        fitted = camera.orthographic and (camera.near is None or camera.far is None)
        near, far = camera.clip_range(scene.loose_bounds(fresh=fresh) if fitted else None)
        pose = camera.world_from_view
        clip_from_view = camera.clip_from_view(size, near, far)
        return cls(
            pose[:3, 3],
            camera.view_from_world[:3, :3],
            clip_from_view,
            size,
            near,
            far,
            camera.orthographic,
            camera.layers,
            camera.focus,
            fitted=(fitted and camera.far is None, fitted and camera.near is None),
        )

    @property
    def whole(self) -> "Viewpoint":
        """The full image's viewpoint, of which this may be a tile."""
        return self.parent or self

    @property
    def clip_from_world(self) -> NDArray[np.float64]:
        """For positions relative to the eye."""
        matrix = self.clip_from_view.copy()
        matrix[:, :3] = matrix[:, :3] @ self.view_from_world
        return matrix

    @property
    def pixels_per_unit(self) -> float:
        """How many pixels a unit of length covers: at a distance of one, or anywhere if orthographic."""
        whole = self.whole
        x, y = whole.clip_from_view[:2, :2] * np.array(whole.size)[:, None] / 2
        return float(max(np.hypot(*x), np.hypot(*y)))

    @property
    def depth_decode(self) -> tuple[float, float]:
        """The two numbers with which ``view_depth`` in the shaders turns the depth buffer's values into distances."""
        z_scale, z_offset = self.clip_from_view[2, 2:]
        return (-1 / z_scale, z_offset / z_scale) if self.orthographic else (z_offset, z_scale)

    def cropped(self, x: int, y: int, width: int, height: int) -> Self:
        """Return the viewpoint of a rectangle of pixels."""
        crop = np.eye(4)
        crop[0, [0, 3]] = self.size[0] / width, (self.size[0] - 2 * x - width) / width
        crop[1, [1, 3]] = self.size[1] / height, (2 * y + height - self.size[1]) / height
        return replace(self, clip_from_view=crop @ self.clip_from_view, size=(width, height), parent=self.whole)

    def shifted(self, x_px: float, y_px: float) -> Self:
        """Return the viewpoint whose pixels lie a little to the right and further down."""
        shift = np.eye(4)
        shift[:2, 3] = -2 * x_px / self.size[0], 2 * y_px / self.size[1]
        return replace(self, clip_from_view=shift @ self.clip_from_view, parent=self.whole)

    def scaled(self, factor: int) -> Self:
        """Return the same view with `factor` times as many pixels on each axis."""
        if factor == 1:
            return self
        parent, tile = self.parent and self.parent.scaled(factor), self.tile and self.tile.scaled(factor)
        return replace(self, size=(self.size[0] * factor, self.size[1] * factor), parent=parent, tile=tile)
