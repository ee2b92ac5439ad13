"""Covering a lens's field with pinhole views: one if that is enough, else what it sees of each side of a cube.

Nothing here touches a GPU. Rays are in OpenCV's camera axes and have a depth of one, or are zero where the lens sees
nothing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.render.passes.context import Rectangle
from frusta.render.viewpoint import Viewpoint
from frusta.scene.camera import Array, Camera, Size
from frusta.scene.lens import lens_model

Rays = NDArray[np.float32]

#: Texels across a pixel. The nearest texel is then within 0.36 pixels of the pixel's own ray.
DENSITY = 2
#: The share of a side's half width by which it overlaps the next. Colour fades from one to the other there.
OVERLAP = 0.08
#: How many texels from a pixel's centre its filter may read.
REACH = 8
# One view serves up to this tangent. Beyond it, most of its texels would go to the rim.
_WIDEST_TANGENT = 2.0
# Where a lens stretches one way more than this, as near a panorama's poles, the density does not follow.
_MOST_STRETCH = 1.5
_MOST_MAGNIFICATION = 4
_PROBES = 65
_STRIP_PIXELS = 1 << 15
# The right, down and forward axes of the sides that look along +X, -X, +Y, -Y, +Z and -Z.
_SIDES = np.array(
    [
        [(0, 0, -1), (0, 1, 0), (1, 0, 0)],
        [(0, 0, 1), (0, 1, 0), (-1, 0, 0)],
        [(1, 0, 0), (0, 0, -1), (0, 1, 0)],
        [(1, 0, 0), (0, 0, 1), (0, -1, 0)],
        [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
        [(-1, 0, 0), (0, 1, 0), (0, 0, -1)],
    ],
    np.float32,
)
_FRONT = 4


@dataclass(frozen=True)
class Face:
    """One pinhole view.

    Attributes
    ----------
    side
        Which way it looks.
    alone
        Whether it covers the whole field.
    focal_px, centre_px
        Its intrinsics, with the top left texel's corner at (0, 0).
    """

    side: int
    alone: bool
    focal_px: float
    centre_px: tuple[int, int]
    size: Size

    @property
    def texel_from_ray(self) -> Array:
        """The homography from rays to its texels."""
        (x, y), focal = self.centre_px, self.focal_px
        return np.asarray(np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]) @ _SIDES[self.side])

    def viewpoint(self, whole: Viewpoint) -> Viewpoint:
        """Return its viewpoint, given one with the camera's pose and clip distances."""
        flip, (width, height), (x, y) = np.diag([1.0, -1, -1]), self.size, self.centre_px
        clip_from_view = whole.clip_from_view.copy()
        clip_from_view[0, :3] = 2 * self.focal_px / width, 0, 1 - 2 * x / width
        clip_from_view[1, :3] = 0, 2 * self.focal_px / height, 2 * y / height - 1
        return replace(
            whole,
            view_from_world=flip @ _SIDES[self.side] @ flip @ whole.view_from_world,
            clip_from_view=clip_from_view,
            size=self.size,
            point_scale=DENSITY,
            billboard_axes=None if self.alone else whole.view_from_world[:2],
        )


@dataclass(frozen=True)
class FaceWindow:
    """The `pixels` of a part of the picture that a face shows, and the `texels` of the face that they read."""

    face: Face
    pixels: Rectangle
    texels: Rectangle


def pixel_rays(camera: Camera, size: Size, area: Rectangle) -> Rays:
    """Return the (H, W, 3) rays of a rectangle of the picture."""
    left, top, width, height = area
    rays, rows = np.empty((height, width, 3), np.float32), max(_STRIP_PIXELS // width, 1)
    for first in range(0, height, rows):
        y, x = np.mgrid[top + first : top + min(first + rows, height), left : left + width]
        strip = _rays(camera, size, x, y)
        rays[first : first + rows] = np.where(np.isnan(strip), 0, strip)
    return rays


def cover(camera: Camera, size: Size, parts: Sequence[Rays]) -> list[list[FaceWindow]]:
    """Choose faces for a picture, given the rays of all its parts, and return the windows of each part."""
    alone = all((abs(rays[..., :2]) <= _WIDEST_TANGENT * rays[..., 2:]).all() for rays in parts)
    result: list[list[FaceWindow]] = [[] for _ in parts]
    for side in [_FRONT] if alone else range(len(_SIDES)):
        seen = {index: found for index, rays in enumerate(parts) if (found := _seen(rays, side, alone))}
        if not seen:
            continue
        focal_px = _focal_length(camera, size, side, alone)
        x, y, *face_size = _texels(np.concatenate([tangents for _, tangents in seen.values()]) * focal_px)
        face = Face(side, alone, focal_px, (-x, -y), (face_size[0], face_size[1]))
        for index, (pixels, tangents) in seen.items():
            result[index].append(FaceWindow(face, pixels, _texels(tangents * focal_px + face.centre_px)))
    return result


def windows_of(rays: Rays, faces: Sequence[Face]) -> Iterator[FaceWindow]:
    """Yield the windows of a further part of the picture."""
    for face in faces:
        if found := _seen(rays, face.side, face.alone):
            yield FaceWindow(face, found[0], _texels(found[1] * face.focal_px + face.centre_px))


def _rays(camera: Camera, size: Size, x: NDArray[Any], y: NDArray[Any]) -> Array:
    (fx, skew, cx), (_, fy, cy), _ = camera.intrinsics(size)
    down = (y - cy) / fy
    return lens_model(camera.lens, camera.distortion).rays((x - cx - skew * down) / fx, down)


def _tangents(rays: NDArray[Any], side: int, alone: bool) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.bool_]]:
    """Return where rays meet a side's plane, and which of them the side shows."""
    right, down, forward = (rays[..., abs(axis).argmax()] * axis.sum() for axis in _SIDES[side])
    shown = forward > (0 if alone else (1 - OVERLAP) * np.maximum(abs(right), abs(down)))
    with np.errstate(all="ignore"):
        return right / forward, down / forward, shown


def _seen(rays: Rays, side: int, alone: bool) -> tuple[Rectangle, Array] | None:
    """Return the pixels that a side shows, and the (2, 2) bounds of their tangents."""
    x, y, shown = _tangents(rays, side, alone)
    columns, rows = (np.flatnonzero(shown.any(axis=axis)).tolist() for axis in (0, 1))
    if not columns:
        return None
    x, y = x[shown], y[shown]
    pixels = columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0]
    return pixels, np.array([(x.min(), y.min()), (x.max(), y.max())], np.float64)


def _texels(points: Array) -> Rectangle:
    """Return the rectangle that filters at these points read."""
    low, high = np.floor(points.min(axis=0)) - REACH, np.ceil(points.max(axis=0)) + REACH
    return int(low[0]), int(low[1]), int(high[0] - low[0]), int(high[1] - low[1])


def _focal_length(camera: Camera, size: Size, side: int, alone: bool) -> float:
    """Return the focal length that gives a side `DENSITY` where the lens magnifies it most."""
    fx, fy = camera.intrinsics(size).diagonal()[:2]
    x, y = np.meshgrid(*(np.linspace(0, length - 1, _PROBES) for length in size))
    step = 1e-5
    here, *beside = (
        _tangents(_rays(camera, size, x + right, y + down), side, alone)
        for right, down in ((0, 0), (step * fx, 0), (0, step * fy))
    )
    with np.errstate(all="ignore"):
        moves = np.array([np.hypot(u - here[0], v - here[1])[here[2]] for u, v, _ in beside]) / step
    moves = np.maximum(moves.min(axis=0), moves.max(axis=0) / _MOST_STRETCH)
    moves = moves[np.isfinite(moves)]
    magnification = 1 / max(moves.min(), 1 / _MOST_MAGNIFICATION) if len(moves) else 1.0
    # In steps, so that the sides of a cube come out alike and share their attachments.
    return float(DENSITY * max(fx, fy) * max(math.ceil(16 * magnification - 0.25), 1) / 16)
