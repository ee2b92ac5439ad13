"""Where shadow maps look. Every size and position moves in steps, so that edges stay still as the camera moves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frusta.render.shading.layouts import CASCADES
from frusta.render.viewpoint import Viewpoint

Array = NDArray[np.float64]
# Cascades overlap by this share of their depth, across which the shader fades from one to the next.
_FADE = 0.1
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T


@dataclass(frozen=True)
class Cascade:
    """A box in a sun's axes that serves view depths up to `end`."""

    origin: Array
    half_width: float
    half_depth: float
    end: float

    def clip_from_world(self, axes: Array) -> Array:
        """For positions relative to `origin`, with reversed Z."""
        matrix = np.eye(4)
        matrix[:3, :3] = axes / np.array([[self.half_width], [self.half_width], [2 * self.half_depth]])
        matrix[2, 3] = 0.5
        return matrix


def light_axes(backwards: Array) -> Array:
    """Return rows x, y and z, with z against the light. They are those of ``light_axes`` in shadows.wgsl."""
    x, y, z = (float(value) for value in backwards)
    steep = abs(np.float32(y)) > 1023 / 1024
    a, b, c = (y, -x, 0.0) if steep else (z, 0.0, -x)
    length = math.hypot(a, b, c)
    a, b, c = a / length, b / length, c / length
    return np.array([(a, b, c), (y * c - z * b, z * a - x * c, x * b - y * a), (x, y, z)])


def step_up(value: float, steps_per_octave: int) -> float:
    """Round up to a power of a root of two."""
    return float(2 ** (math.ceil(math.log2(max(value, 1e-30)) * steps_per_octave) / steps_per_octave))


def farthest(point: Array, bounds: Array) -> float:
    """Return the distance to the farthest corner of a box."""
    return math.hypot(*np.abs(bounds - point).max(0))


def fit_cascades(viewpoint: Viewpoint, bounds: Array, axes: Array, visibility: float = math.inf) -> list[Cascade]:
    """Return up to four cascades for what a view can see of a scene. A single one gets the room of all four."""
    # Texels lie on a grid that is fixed in the world, counted from a round coordinate near the scene.
    unit = 10.0 ** math.ceil(math.log10(max(float(np.ptp(bounds, axis=0).max()), 1000.0)))
    anchor = np.round(bounds.mean(0) / unit) * unit
    corners = (bounds[_CORNERS, (0, 1, 2)] - anchor) @ axes.T
    middle, half = (corners.max(0) + corners.min(0)) / 2, np.ptp(corners, axis=0) / 2
    scene_radius = max(float(half[:2].max()), 1e-3 * float(half[2]), 1e-12)
    half_depth = step_up(1.1 * max(float(half[2]), scene_radius), 1)

    def snapped(centre: Array, radius: float, end: float) -> Cascade:
        half_width = step_up(1.03 * radius, 4)
        steps = np.array([half_width / 32, half_width / 32, half_depth / 8])
        local = np.round(np.array([centre[0], centre[1], middle[2]]) / steps) * steps
        return Cascade(anchor + local @ axes, half_width, half_depth, end)

    edges = (
        _even_depths(viewpoint, bounds) if viewpoint.orthographic else _growing_depths(viewpoint, bounds, visibility)
    )
    cascades: list[Cascade] = []
    for index in range(len(edges) - 1):
        start = edges[index] * (1 if viewpoint.orthographic else 1 - _FADE)
        centre, radius = _sphere(viewpoint, start, edges[index + 1])
        if radius >= scene_radius * (0.9 if cascades else 0.5):
            return [*cascades, snapped(middle, scene_radius, math.inf)]
        centre = axes @ (viewpoint.eye - anchor + centre @ viewpoint.view_from_world)
        cascades.append(snapped(centre, radius, edges[index + 1] if index < len(edges) - 2 else math.inf))
    return cascades


def _growing_depths(viewpoint: Viewpoint, bounds: Array, visibility: float) -> list[float]:
    """Split a perspective view by distances that do not depend on where it points."""
    eye = viewpoint.eye
    last = step_up(max(min(farthest(eye, bounds), viewpoint.far, visibility), 2 * viewpoint.near), 2)
    nearest = max(math.hypot(*(np.clip(eye, *bounds) - eye)), viewpoint.near)
    # A vast ground hides the scale of what is near the eye. The eye's height and its distance to its target tell it.
    # The bounds may reach well below the ground, which is more often at zero.
    height = float(min(abs(eye[1] - bounds[0, 1]), abs(eye[1] - np.clip(0, *bounds[:, 1]))))
    focus = viewpoint.focus
    most = max(min(last / 32, 8 * focus), last / 200, min(2 * height, focus))
    least = max(min(last / 64, focus / 8), last / 1024, 1.2 * nearest)
    first = step_up(max(min(4 * height, most), least), 1)
    if first >= last:
        return [0.0, last]
    second = first * min((last / first) ** (1 / 3), 4)
    return [0.0, first, second, second * min(math.sqrt(last / second), 6), last]


def _even_depths(viewpoint: Viewpoint, bounds: Array) -> list[float]:
    """Split the depths at which an orthographic view passes through the bounds."""
    forward = -viewpoint.view_from_world[2]
    section = _section(viewpoint, 0.0) @ viewpoint.view_from_world
    depths = (bounds[_CORNERS, (0, 1, 2)] - viewpoint.eye) @ forward
    first, last = max(float(depths.min()), viewpoint.near), min(float(depths.max()), viewpoint.far)
    low, high = bounds[0] - viewpoint.eye - section.max(0), bounds[1] - viewpoint.eye - section.min(0)
    for axis in np.flatnonzero(np.abs(forward) > 1e-6):
        entry, leave = sorted((low[axis] / forward[axis], high[axis] / forward[axis]))
        first, last = max(first, entry), min(last, leave)
    last = max(first, last)
    long = last - first > 2 * math.dist(section[0], section[3])
    return [float(depth) for depth in np.linspace(first, last, CASCADES + 1 if long else 2)]


def _section(viewpoint: Viewpoint, depth: float) -> Array:
    """Return the view's four corners at a depth, in view space."""
    clip = viewpoint.clip_from_view
    shift = clip[:, 3] - clip[:, 2] * depth
    x, y = ((2 * _CORNERS[:4, 1:] - 1) * shift[3] - shift[:2]).T
    (a, b), (c, d) = clip[:2, :2]
    return np.stack([(d * x - b * y) / (a * d - b * c), (a * y - c * x) / (a * d - b * c), np.full(4, -depth)], 1)


def _sphere(viewpoint: Viewpoint, start: float, end: float) -> tuple[Array, float]:
    """Return a tight sphere round a slice of the view, in view space."""
    near, far = _section(viewpoint, start), _section(viewpoint, end)
    a, b = near.mean(0), far.mean(0)
    spread = float(((far - b) ** 2).sum(1).max() - ((near - a) ** 2).sum(1).max())
    centre = a + (b - a) * min(0.5 + spread / max(2 * float((b - a) @ (b - a)), 1e-300), 1)
    return centre, math.sqrt(((np.vstack([near, far]) - centre) ** 2).sum(1).max())


def perspective(axes: Array, focal: float, near: float, far: float) -> Array:
    """Return a local light's clip_from_world, for positions relative to it. `focal` is in half widths."""
    matrix = np.zeros((4, 4))
    matrix[:, :3] = axes[[0, 1, 2, 2]] * np.array([[focal], [focal], [near / (far - near)], [-1]])
    matrix[2, 3] = near * far / (far - near)
    return matrix
