"""Lists of cameras: turntables, views on a sphere and smooth paths."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene import camera_poses as poses
from frusta.scene.base.transforms import compose, decompose
from frusta.scene.base.values import as_flag, as_integer, as_iterator, as_number
from frusta.scene.camera import Array, Camera

MOST_CAMERAS = 1_000_000


def turntable(
    subject: poses.Subject | Camera,
    frames: int = 120,
    *,
    elevation: float = 20.0,
    azimuth: float = 25.0,
    up: ArrayLike = (0, 1, 0),
    **lens: Any,
) -> list[Camera]:
    """One full turn at a steady distance. The last frame leads into the first.

    Parameters
    ----------
    subject
        A scene, model, mesh or (2, 3) bounds, which fits in every frame. Or a camera, which circles its own target.
    elevation, azimuth
        The first view, in degrees above the horizon and round from +Z towards +X.
    **lens
        As for `Camera.framing`: `fov_y`, `orthographic`, `margin`, `size`.
    """
    frames = as_integer(frames, "frames", 1, MOST_CAMERAS)
    turns = np.arange(frames) * (2 * math.pi / frames)
    if not isinstance(subject, Camera):
        rises = np.full(frames, math.radians(as_number(elevation, "elevation")))
        return _around(subject, turns + math.radians(as_number(azimuth, "azimuth")), rises, up, lens)
    if lens:
        raise TypeError(f"a turntable from a camera keeps that camera's lens, so {', '.join(lens)} cannot be given")
    axis, cameras = poses.direction(up, "up"), []
    for turn in turns:
        spin = compose(np.zeros(3), np.append(axis * math.sin(turn / 2), math.cos(turn / 2)), np.ones(3))
        spin[:3, 3] = subject.target - spin[:3, :3] @ subject.target
        cameras.append(subject.replace(world_from_view=spin @ subject.world_from_view, name=""))
    return cameras


def sphere_views(
    subject: poses.Subject,
    count: int,
    *,
    elevation: tuple[float, float] = (-90.0, 90.0),
    up: ArrayLike = (0, 1, 0),
    **lens: Any,
) -> list[Camera]:
    """Evenly spread views of `subject` from one distance, on a Fibonacci spiral.

    `elevation` bounds them in degrees: ``(0, 90)`` is the upper half. The rest is as for `turntable`.
    """
    low, high = poses.finite(elevation, "elevation", (2,))
    if not -90 <= low <= high <= 90:
        raise ValueError(f"elevation must be (lowest, highest) within -90 to 90, got ({low:g}, {high:g})")
    steps = np.arange(as_integer(count, "count", 1, MOST_CAMERAS))
    heights = np.interp(steps + 0.5, [0, count], np.sin(np.radians([high, low])))
    return _around(subject, steps * math.pi * (3 - math.sqrt(5)), np.arcsin(heights), up, lens)


def camera_path(keys: Sequence[Camera], frames: int, *, loop: bool = False, up: ArrayLike = (0, 1, 0)) -> list[Camera]:
    """A Catmull-Rom flight through key cameras, with equal time between keys.

    Position, orientation and zoom are interpolated; the rest comes from the first key. If no key is rolled with
    respect to `up`, the horizon stays level. With `loop` the last frame leads into the first.
    """
    keys, loop = list(as_iterator(keys, "keys")), as_flag(loop, "loop")
    if not all(isinstance(key, Camera) for key in keys):
        raise TypeError("keys must be Cameras")
    if len(keys) < 2:
        raise ValueError(f"a path needs at least two key cameras, got {len(keys)}")
    if len({key.orthographic for key in keys}) > 1:
        raise ValueError("a path cannot mix perspective and orthographic cameras")
    if len(lenses := sorted({key.lens for key in keys})) > 1:
        raise ValueError(f"a path cannot mix {' and '.join(lenses)} lenses")
    pinhole = lenses == ["pinhole"]
    times = np.linspace(0, len(keys) - (not loop), as_integer(frames, "frames", 1, MOST_CAMERAS), endpoint=not loop)
    matrices = np.array([key.world_from_view for key in keys])
    axis = poses.direction(up, "up")
    level = abs(matrices[:, :3, 0] @ axis).max() < 1e-6
    zooms = [key.ortho_height or (math.tan(math.radians(key.fov_y) / 2) if pinhole else key.fov_y) for key in keys]
    # Logarithms keep distance and zoom positive where the spline overshoots.
    values = np.column_stack(
        [decompose(matrices)[1], matrices[:, :3, 3], np.log([k.focus for k in keys]), np.log(zooms)]
    )

    cameras = []
    for time in times:
        value = _spline(values, time, loop)
        pose = compose(value[4:7], value[:4] / np.linalg.norm(value[:4]), np.ones(3))
        if level:
            right = poses.direction(pose[:3, 0] - axis * (pose[:3, 0] @ axis), "the path's horizon")
            back = poses.direction(np.cross(right, pose[:3, 1]), "the path's direction")
            pose[:3, :3] = np.column_stack([right, np.cross(back, right), back])
        focus, zoom = np.exp(value[7:])
        lens: dict[str, Any] = {}
        if keys[0].calibration is not None:
            fx, fy, cx, cy, skew = keys[0].calibration
            lens["calibration"] = (fx * zooms[0] / zoom, fy * zooms[0] / zoom, cx, cy, skew * zooms[0] / zoom)
        elif keys[0].orthographic:
            lens["ortho_height"] = zoom
        else:
            lens["fov_y"] = math.degrees(2 * math.atan(zoom)) if pinhole else min(zoom, 360)
            lens |= {"lens": keys[0].lens, "distortion": keys[0].distortion}
        cameras.append(keys[0].replace(world_from_view=pose, focus=focus, name="", **lens))
    return cameras


def _spline(values: Array, time: float, loop: bool) -> Array:
    """Interpolate rows that start with a quaternion."""
    first = min(int(time), len(values) - (1 if loop else 2))
    rows = np.take(values, np.arange(first - 1, first + 3), axis=0, mode="wrap" if loop else "clip")
    for row in range(1, 4):
        if rows[row, :4] @ rows[row - 1, :4] < 0:  # turn the short way
            rows[row, :4] *= -1
    before, start, end, after = rows
    t = time - first
    slopes = (end - before) / 2 * (1 - t) - (after - start) / 2 * t
    return np.asarray(start + (end - start) * t * t * (3 - 2 * t) + slopes * t * (1 - t))


def _around(subject: poses.Subject, turns: Array, rises: Array, up: ArrayLike, lens: dict[str, Any]) -> list[Camera]:
    bounds = poses.bounds_of(subject)
    top = poses.direction(up, "up")
    side = poses.facing(np.zeros(3), top, top)[:3, 0]
    outwards = np.column_stack([np.sin(turns) * np.cos(rises), np.sin(rises), np.cos(turns) * np.cos(rises)])
    outwards = outwards @ np.array([side, top, np.cross(side, top)])
    fitted = [Camera.framing(bounds, -outward, top, **lens) for outward in outwards]
    distance = max(camera.focus for camera in fitted)
    height = max(camera.ortho_height or 0 for camera in fitted) or None
    return [
        camera.replace(
            world_from_view=poses.facing(bounds.mean(axis=0) + outward * distance, outward, top),
            focus=distance,
            ortho_height=height,
        )
        for camera, outward in zip(fitted, outwards, strict=True)
    ]
