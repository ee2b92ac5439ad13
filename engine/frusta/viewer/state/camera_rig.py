"""The viewer's camera controls: orbit, pan, zoom, fly and frame.

Speeds are in proportion to the distance to the pivot, so they suit a scene of any size.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base.transforms import compose, decompose
from frusta.scene.camera import Camera

TRANSITION_SECONDS = 0.25
_UNIT_BOUNDS = np.array([[-0.5] * 3, [0.5] * 3])


class CameraRig:
    """A camera that orbits a pivot, its own ``target``, and keeps the world axis `up` upright.

    Framing, axis views and a new pivot are animated transitions, which `advance` carries on. `bounds` is the scene's
    bounding box.
    """

    def __init__(self) -> None:
        self.up = np.array([0.0, 1.0, 0.0])
        self.bounds = _UNIT_BOUNDS
        self.camera = Camera.framing(self.bounds)
        self._transition: tuple[Camera, Camera] | None = None
        self._progress = 0.0

    @property
    def radius(self) -> float:
        """The radius of the scene's bounding sphere."""
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0])) / 2 or 1.0

    @property
    def in_transition(self) -> bool:
        return self._transition is not None

    @property
    def destination(self) -> Camera:
        """The camera at the end of the transition, or the current one if there is none."""
        return self._transition[1] if self._transition else self.camera

    @property
    def orbit_distance(self) -> float:
        """The distance to the pivot. If orthographic, the distance at which perspective would show the same height."""
        height = self.camera.ortho_height
        return self.camera.focus if height is None else height / _height_at_unit_distance(self.camera)

    def set_camera(self, camera: Camera) -> None:
        """Use a camera as given, but for its lens. Z becomes the up axis if it is level about Z, and otherwise Y."""
        if camera.lens != "pinhole":  # The gizmo and the navigation need a projection matrix.
            camera = camera.replace(lens="pinhole", fov_y=min(camera.fov_y, 90.0))
        elif camera.distortion:
            camera = camera.replace(distortion=None)
        self.camera, self._transition = camera, None
        right = camera.world_from_view[:3, 0]
        z_up = abs(right[2]) < 1e-6 and camera.up[2] > 0 and (abs(right[1]) > 1e-6 or camera.up[1] < -1e-6)
        self.up = np.array([0.0, 0.0, 1.0] if z_up else [0.0, 1.0, 0.0])

    def orbit(self, yaw: float, pitch: float, *, about_eye: bool = False) -> None:
        """Turn by degrees about the pivot, or about the eye. The pitch stops at straight up and straight down."""
        camera = self._movable()
        right = camera.world_from_view[:3, 0]
        level = right - self.up * (right @ self.up)
        level = level / length if (length := np.linalg.norm(level)) > 1e-6 else right
        tilt = math.degrees(math.atan2(camera.forward @ self.up, camera.forward @ np.cross(self.up, level)))
        pitch = min(max(pitch, min(-90 - tilt, 0)), max(90 - tilt, 0))
        axes = _rotation_about(self.up, yaw) @ _rotation_about(level, pitch) @ camera.world_from_view[:3, :3]
        eye = camera.eye if about_eye and not camera.orthographic else camera.target + axes[:, 2] * camera.focus
        self._set(_with_pose(camera, eye, axes))

    def pan(self, offset: ArrayLike) -> None:
        """Move eye and pivot together by a world vector."""
        camera = self._movable()
        self._set(_with_pose(camera, camera.eye + np.asarray(offset)))

    def zoom(self, factor: float, anchor: np.ndarray | None = None) -> None:
        """Scale the distance to ``anchor`` (by default the pivot), which stays where it is on screen."""
        camera = self.camera = self._movable()
        nearest = max(self.radius * 1e-6, float(np.abs(camera.target).max()) * 1e-11)
        factor = min(
            max(factor, min(nearest / self.orbit_distance, 1)), max(self.radius * 1e4 / self.orbit_distance, 1)
        )
        anchor = camera.target if anchor is None else anchor
        target = anchor + (camera.target - anchor) * factor
        if camera.ortho_height is None:
            self._set(_with_target(camera.replace(focus=camera.focus * factor), target))
        else:
            self._set(_with_target(camera.replace(ortho_height=camera.ortho_height * factor), target))

    def fly(self, right: float, up: float, ahead: float, distances: float) -> None:
        """Move along a direction by `distances` times `orbit_distance`. `up` is along the world's up axis."""
        camera = self.camera = self._movable()
        step = distances * self.orbit_distance
        sideways = camera.world_from_view[:3, 0] * right + self.up * up
        if camera.orthographic:
            self.pan(sideways * step)
            self.zoom(math.exp(-ahead * distances))
        else:
            self.pan((sideways + camera.forward * ahead) * step)

    def pivot_at(self, point: np.ndarray) -> None:
        """Turn to a point and orbit it from now on."""
        camera = self._movable()
        if camera.orthographic or np.array_equal(point, camera.eye):
            self._transition_to(_with_target(camera, point))
        else:
            self._transition_to(Camera.look_at(camera.eye, point, self.up, camera.fov_y, layers=camera.layers))

    def frame(self, bounds: np.ndarray, size: tuple[int, int]) -> None:
        """Fit a box into the view without turning."""
        camera = self._movable(self.destination)
        if not np.ptp(bounds, axis=0).any():
            self._transition_to(_with_target(camera, bounds[0]))
            return
        fitted = Camera.framing(
            bounds, camera.forward, camera.up, camera.fov_y, orthographic=camera.orthographic, margin=1.15, size=size
        )
        self._transition_to(fitted.replace(size=None, layers=camera.layers))

    def look_from(self, axis: int, sign: float) -> None:
        """View the pivot from along a world axis, or from its other end if already there."""
        camera = self._movable(self.destination)
        back = np.eye(3)[axis] * sign
        if back @ camera.forward < -0.99999:
            back = -back
        if vertical := back @ self.up:
            right = np.array([1.0, 0.0, 0.0])
            axes = np.column_stack([right, np.cross(self.up * vertical, right), back])
        else:
            axes = np.column_stack([np.cross(self.up, back), self.up, back])
        self._transition_to(_with_pose(camera, camera.target + back * camera.focus, axes))

    def set_orthographic(self, orthographic: bool) -> None:
        """Change the projection, keeping the size of what lies at the pivot."""
        camera = self._movable(self.destination)
        if orthographic and camera.ortho_height is None:
            self._set(camera.replace(ortho_height=camera.focus * _height_at_unit_distance(camera)))
        elif not orthographic and camera.ortho_height is not None:
            focus = camera.ortho_height / _height_at_unit_distance(camera)
            self._set(_with_target(camera.replace(ortho_height=None, focus=focus), camera.target))

    def set_fov(self, degrees: float) -> None:
        self._set(self._movable(self.destination).replace(fov_y=degrees))

    def advance(self, dt: float) -> None:
        """Advance the transition, if there is one, by `dt` seconds."""
        if self._transition is None:
            return
        self._progress += dt / TRANSITION_SECONDS
        if self._progress >= 1:
            self.camera, self._transition = self._transition[1], None
        else:
            self.camera = _interpolate(*self._transition, self._progress**2 * (3 - 2 * self._progress))

    def pivot_depth(self) -> float:
        """Return the view depth of the pivot that the next move will use."""
        return self._movable().focus

    def _movable(self, camera: Camera | None = None) -> Camera:
        """Return the camera without the clip planes, name and intrinsics that a file gave it, and with a pivot."""
        camera = camera or self.camera
        focus = camera.focus
        centre, least = self.bounds.mean(axis=0), self.radius / 10
        # A camera made from a pose has the default of 1. A file's, which has clip planes, has that times its scale.
        astray = focus < least or np.linalg.norm(camera.target - centre) > self.radius
        if focus == 1.0 or (camera.near is not None and astray):
            focus = max(float((centre - camera.eye) @ camera.forward), least)
        return Camera(
            camera.world_from_view, camera.fov_y, camera.ortho_height, focus=focus, layers=camera.layers, fit=camera.fit
        )

    def _set(self, camera: Camera) -> None:
        self.camera, self._transition = self._with_valid_focus(camera), None

    def _transition_to(self, camera: Camera) -> None:
        self._transition, self._progress = (self._movable(), self._with_valid_focus(camera)), 0.0

    def _with_valid_focus(self, camera: Camera) -> Camera:
        """Return the camera, moved along its axis if its distance to the pivot cannot be used."""
        focus = camera.focus
        if camera.orthographic:  # Keep the eye outside the scene, or the near plane would cut into it.
            focus = 1.5 * self.radius + float(np.linalg.norm(camera.target - self.bounds.mean(axis=0)))
        if focus == 1.0:  # `_movable` would take exactly 1 for the default.
            focus = math.nextafter(1.0, 2.0)
        return camera if focus == camera.focus else _with_target(camera.replace(focus=focus), camera.target)


def _height_at_unit_distance(camera: Camera) -> float:
    return 2 * math.tan(math.radians(camera.fov_y) / 2)


def _rotation_about(axis: np.ndarray, degrees: float) -> np.ndarray:
    cross, angle = np.cross(np.eye(3), axis), math.radians(degrees)
    return np.asarray(np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross)


def _with_pose(camera: Camera, eye: np.ndarray, axes: np.ndarray | None = None) -> Camera:
    pose = camera.world_from_view.copy()
    pose[:3, 3] = eye
    if axes is not None:
        pose[:3, :3] = axes
    return camera.replace(world_from_view=pose)


def _with_target(camera: Camera, target: np.ndarray) -> Camera:
    """Return the camera, moved without turning so that its pivot is at `target`."""
    return _with_pose(camera, target - camera.forward * camera.focus)


def _interpolate(start: Camera, end: Camera, t: float) -> Camera:
    """Blend two cameras: the pivot linearly, the rotation by nlerp, and the distance geometrically."""
    first, last = decompose(np.stack([start.world_from_view, end.world_from_view]))[1]
    rotation = first * (1 - t) + last * math.copysign(t, first @ last)
    axes = compose(np.zeros(3), rotation / np.linalg.norm(rotation), np.ones(3))[:3, :3]
    focus = start.focus ** (1 - t) * end.focus**t
    height = end.ortho_height
    if start.ortho_height and height:
        height = start.ortho_height ** (1 - t) * height**t
    target = start.target + (end.target - start.target) * t
    return _with_pose(end.replace(focus=focus, ortho_height=height), target + axes[:, 2] * focus, axes)
