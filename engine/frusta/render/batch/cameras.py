"""A batch's cameras as arrays, whether they came as objects or as poses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from frusta.scene import camera_poses
from frusta.scene.base.values import Array
from frusta.scene.camera import NEAR_PER_FOCUS, Camera, Size


@dataclass(frozen=True)
class Viewpoints:
    """Many of what `Viewpoint` is one of, a row to each. `size` is in pixels."""

    eye: Array
    view_from_world: Array
    clip_from_view: Array
    size: Array
    near: Array
    far: Array
    orthographic: Array
    layers: Array
    focus: Array

    @classmethod
    def of(
        cls,
        eye: Array,
        axes: Array,
        projection: Array,
        size: Any,
        planes: Any,
        orthographic: Any,
        layers: Array,
        focus: Any = 1.0,
    ) -> Self:
        """Make them from the (N, 2, 3) rows that give clip x and y at a depth of one, and the near and far planes."""
        count = len(eye)
        near, far = (np.broadcast_to(plane, count) for plane in planes)
        flat, focus = np.broadcast_to(orthographic, count), np.broadcast_to(focus, count)
        clip = np.zeros((count, 4, 4))
        clip[:, :2, :2] = projection[:, :, :2]
        clip[flat, :2, 3], clip[~flat, :2, 2] = projection[flat, :, 2], -projection[~flat, :, 2]
        clip[:, 2, 2] = np.where(flat, 1, near) / (far - near)
        clip[:, 2, 3] = np.where(flat, 1, near) + near * clip[:, 2, 2]
        clip[:, 3, 2], clip[:, 3, 3] = -1.0 * ~flat, flat
        return cls(eye, axes, clip, np.broadcast_to(size, (count, 2)), near, far, flat, layers, focus)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Return the rows of several, end to end."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.eye)

    def __getitem__(self, rows: slice | Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def clip_from_world(self) -> Array:
        """For positions relative to the eye."""
        matrices = self.clip_from_view.copy()
        matrices[..., :3] = matrices[..., :3] @ self.view_from_world
        return matrices

    @property
    def lateral_from_clip(self) -> Array:
        """(N, 2, 3) from clip (x, y, 1) to view x and y: at a depth of one, or anywhere if orthographic."""
        clip = self.clip_from_view
        inverse = np.linalg.inv(clip[:, :2, :2])
        return np.concatenate([inverse, inverse @ (clip[:, :2, 2:3] - clip[:, :2, 3:])], axis=2)


class Cameras:
    """The cameras of a batch. One that was given as a pose becomes a `Camera` only when it is asked for."""

    def __init__(self, cameras: Any, like: Any, intrinsics: Any, size: Size) -> None:
        if isinstance(cameras, Camera | str) or not isinstance(cameras, Iterable) or getattr(cameras, "ndim", 1) == 0:
            raise TypeError(f"cameras must be a sequence of cameras or (N, 4, 4) poses, not {type(cameras).__name__}")
        if not isinstance(like, Camera | None):
            raise TypeError(f"like must be a Camera or None, not {type(like).__name__}")
        given = cameras if isinstance(cameras, np.ndarray) and cameras.dtype != object else list(cameras)
        self.size = size
        self._posed = len(given) > 0 and not any(isinstance(each, Camera) for each in given[:1])
        self._calibrations: Array | None = None
        if self._posed:
            self._models, self.poses = [like or Camera(np.eye(4))], _checked_poses(given)
        else:
            if strays := [each for each in given if not isinstance(each, Camera)]:
                raise TypeError(f"cameras must hold cameras only, not {type(strays[0]).__name__}")
            if len(given) and (like is not None or intrinsics is not None):
                raise ValueError("like and intrinsics go with an array of poses; a Camera has its own")
            self._models, self.poses = list(given), np.reshape([each.world_from_view for each in given], (-1, 4, 4))
        if self._posed and intrinsics is not None:
            if self._models[0].orthographic:
                raise ValueError("intrinsics cannot be given for an orthographic camera")
            self._calibrations = _checked_intrinsics(intrinsics, len(self))

    def __len__(self) -> int:
        return len(self.poses)

    def __getitem__(self, index: int) -> Camera:
        if not self._posed:
            return self._models[index]
        if self._calibrations is None:
            return self._models[0].replace(world_from_view=self.poses[index])
        (fx, skew, cx), (_, fy, cy), _ = self._calibrations[index]
        calibration = fx, fy, cx, cy, skew
        return self._models[0].replace(world_from_view=self.poses[index], size=self.size, calibration=calibration)

    @property
    def rectilinear(self) -> bool:
        """Whether a matrix describes every camera's projection."""
        return all(camera.rectilinear for camera in self._models)

    def resolve(self, bounds: Callable[[], Array]) -> Viewpoints:
        """Return the viewpoints. `bounds` gives what each camera sees, for orthographic ones with automatic planes."""
        rows = [(each.ortho_height, each.near, each.far, each.focus, each.layers) for each in self._models]
        height, near, far, focus, layers = np.broadcast_to(np.array(rows, np.float64), (len(self), 5)).T
        flat, eye = ~np.isnan(height), self.poses[:, :3, 3]
        endless = np.where(np.isnan(far), np.inf, far)
        planes = np.array([np.where(np.isnan(near), np.minimum(focus, endless) * NEAR_PER_FOCUS, near), endless])
        if (flat & np.isnan(near + far)).any():
            depths = np.einsum("nci,ni->nc", corners_of(bounds()) - eye[:, None], -self.poses[:, :3, 2])
            planes[:, flat] = _fitted_planes(depths, height, near, far, focus)[:, flat]

        width_px, height_px = self.size
        clip_from_pixel = np.array([[2 / width_px, 0, 1 / width_px - 1], [0, -2 / height_px, 1 - 1 / height_px]])
        projection = np.broadcast_to(clip_from_pixel @ self._intrinsics() * (1, -1, 1), (len(self), 2, 3))
        axes = np.linalg.inv(self.poses[:, :3, :3])
        return Viewpoints.of(eye, axes, projection, self.size, planes, flat, layers.astype("u4"), focus)

    def unproject(self, depth: Array) -> Array:
        """Return the world positions of the pixels of (N, H, W) depth images, and 0 where nothing is."""
        position, (index, rows, columns) = np.zeros((*depth.shape, 3)), np.nonzero(depth)
        pixels = np.column_stack([columns, rows, depth[index, rows, columns]])
        for camera, own in enumerate(np.split(pixels, np.searchsorted(index, np.arange(1, len(self))))[: len(self)]):
            position[camera][depth[camera] != 0] = self[camera].unproject(own, self.size)
        return position

    def _intrinsics(self) -> Array:
        if self._calibrations is not None:
            return self._calibrations
        keys = [(each.fov_y, each.ortho_height, each.size, each.calibration, each.fit) for each in self._models]
        known = {key: each.intrinsics(self.size) for key, each in dict(zip(keys, self._models, strict=True)).items()}
        return np.array([known[key] for key in keys])


def corners_of(boxes: Array) -> Array:
    """Return the (N, 8, 3) corners of (N, 2, 3) boxes."""
    return boxes[:, np.indices((2, 2, 2)).reshape(3, -1).T, (0, 1, 2)]


def _fitted_planes(depths: Array, height: Array, near: Array, far: Array, focus: Array) -> Array:
    """As `Camera.clip_range` for orthographic cameras. NaN is an automatic plane, or the depths of no bounds."""
    slack = 0.01 * np.ptp(depths, axis=1) + 1e-3 * np.maximum(height, abs(depths).max(1))
    first = np.where(np.isnan(near), np.fmax(depths.min(1) - slack, 0), near)
    last = np.where(np.isnan(slack), 2 * focus, depths.max(1) + slack)
    last = np.where(last > first, last, first + np.maximum(focus, abs(first)))
    return np.array([np.where(first >= far, 0, first), np.where(np.isnan(far), last, far)])


def _checked_poses(given: Any) -> Array:
    poses = camera_poses.finite(given, "poses")
    if poses.ndim != 3 or poses.shape[1:] not in ((4, 4), (3, 4)):
        raise ValueError(f"poses must have shape (N, 4, 4) or (N, 3, 4), got {poses.shape}")
    if poses.shape[1] == 3:
        poses = np.concatenate([poses, np.broadcast_to([0.0, 0, 0, 1], (len(poses), 1, 4))], axis=1)
    axes = np.clip(poses[:, :3, :3], -2, 2)
    doubtful = abs(axes.swapaxes(1, 2) @ axes - np.eye(3)).max((1, 2)) > 1e-6
    doubtful |= (np.linalg.det(axes) < 0) | (poses[:, 3] != (0, 0, 0, 1)).any(1)
    for index in np.flatnonzero(doubtful).tolist():
        poses[index] = camera_poses.rigid(camera_poses.unscaled(poses[index], f"pose {index}"), f"pose {index}")
    return poses


def _checked_intrinsics(given: Any, count: int) -> Array:
    k = camera_poses.finite(given, "intrinsics")
    if k.shape not in ((3, 3), (count, 3, 3)):
        raise ValueError(f"intrinsics must have shape (3, 3) or ({count}, 3, 3), got {k.shape}")
    k = np.broadcast_to(k, (count, 3, 3))
    if (abs(k[:, (1, 2, 2, 2), (0, 0, 1, 2)] - (0, 0, 0, 1)) > 1e-9).any() or (k[:, (0, 1), (0, 1)] <= 0).any():
        raise ValueError("intrinsics must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], with positive fx and fy")
    return k
