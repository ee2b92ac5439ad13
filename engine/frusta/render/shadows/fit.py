"""Where shadow maps look. Every size and position moves in steps, so that edges stay still as the camera moves."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from frusta.render.layouts import SHADOW_PAGES
from frusta.render.shading.layouts import CASCADES, SHADOW_FADE
from frusta.render.viewpoint import Viewpoint

Array = NDArray[np.float64]
# Each cascade reaches this many octaves further than the last.
_OCTAVES = 1.5
_EVEN_CASCADES = 4
# A map is this much wider than what it serves: half a page for moving in steps, and the filter's texels.
_SLACK = 1 + 1.5 / SHADOW_PAGES
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T


@dataclass(frozen=True)
class Cascade:
    """A box in a sun's axes. It serves points up to `end`, as ``cascade_reach`` in shading/shadows.wgsl measures them.

    Attributes
    ----------
    grid, window
        A point that stays put while the box moves sideways by whole pages, and how many it has moved right and down.
    large
        Whether it has twice the texels a side.
    """

    origin: Array
    half_width: float
    half_depth: float
    end: float
    grid: tuple[float, ...]
    window: tuple[int, int]
    large: bool

    def clip_from_world(self, axes: Array) -> Array:
        """For positions relative to `origin`, with reversed Z."""
        matrix = np.eye(4)
        matrix[:3, :3] = axes / np.array([[self.half_width], [self.half_width], [2 * self.half_depth]])
        matrix[2, 3] = 0.5
        return matrix


def light_axes(backwards: Array) -> Array:
    """Return rows x, y and z, with z against the light. They are those of ``light_axes`` in shading/shadows.wgsl."""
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
    """Return the cascades for what a view can see of a scene, from the finest to the coarsest."""
    # Texels lie on a grid that is fixed in the world, counted from a round coordinate near the scene.
    unit = 10.0 ** math.ceil(math.log10(max(float(np.ptp(bounds, axis=0).max()), 1000.0)))
    anchor = np.round(bounds.mean(0) / unit) * unit
    corners = (bounds[_CORNERS, (0, 1, 2)] - anchor) @ axes.T
    middle, half = (corners.max(0) + corners.min(0)) / 2, np.ptp(corners, axis=0) / 2
    scene_radius = max(float(half[:2].max()), 1e-3 * float(half[2]), 1e-12)
    half_depth = step_up(1.1 * max(float(half[2]), scene_radius), 1)

    def snapped(centre: Array, radius: float, end: float, large: bool = False) -> Cascade:
        half_width = step_up(_SLACK * radius, 8)
        steps = np.array([2 * half_width / SHADOW_PAGES] * 2 + [half_depth / 8])
        x, y, z = np.round(np.array([centre[0], centre[1], middle[2]]) / steps).tolist()
        grid = *anchor.tolist(), z * steps[2]
        return Cascade(anchor + (steps * (x, y, z)) @ axes, half_width, half_depth, end, grid, (int(x), -int(y)), large)

    cascades: list[Cascade] = []
    slices = _even_slices if viewpoint.orthographic else _growing_slices
    for centre, radius, end in slices(viewpoint, bounds, visibility):
        large = len(cascades) <= CASCADES - 4
        if radius >= scene_radius * (0.5 if large else 0.9):
            return [*cascades, snapped(middle, scene_radius, math.inf, large)]
        cascades.append(snapped(axes @ (viewpoint.eye - anchor + centre @ viewpoint.view_from_world), radius, end))
    return cascades


def _growing_slices(viewpoint: Viewpoint, bounds: Array, visibility: float) -> Iterator[tuple[Array, float, float]]:
    """Yield a sphere in view space round each part of a perspective view, and where the part ends.

    The ends lie on a fixed ladder, so that a cascade keeps its size wherever the camera goes. A pixel's cascade follows
    from its own distance, and only what is seen is drawn, so cascades that are too near to be used cost little.
    """
    eye = viewpoint.eye
    last = step_up(max(min(farthest(eye, bounds), viewpoint.far, visibility), 2 * viewpoint.near), 2)
    nearest = max(math.hypot(*(np.clip(eye, *bounds) - eye)), viewpoint.near)
    # Off the axis, a point's reach exceeds its depth by up to this factor.
    obliquity = float((_section(viewpoint, 1.0) ** 2).sum(1).max())
    finest = max(min(obliquity, 3) * min(last / 64, viewpoint.focus / 8), last / 1024, 1.2 * nearest)
    start = 0.0
    for count, rung in enumerate(itertools.count(math.ceil(math.log2(finest) / _OCTAVES)), 1):
        end = 2 ** (_OCTAVES * rung)
        rest = _sphere(viewpoint, start, last)
        if count == CASCADES or end >= min(2 * rest[1], last * obliquity):
            yield *rest, math.inf
            return
        yield *min((np.array([0, 0, -end / 2]), end / 2), _sphere(viewpoint, start, end), key=itemgetter(1)), end
        start = end * (1 - SHADOW_FADE) / obliquity


def _even_slices(viewpoint: Viewpoint, bounds: Array, visibility: float) -> Iterator[tuple[Array, float, float]]:
    """Yield the same for equal parts of the depths at which an orthographic view passes through the bounds."""
    forward = -viewpoint.view_from_world[2]
    section = _section(viewpoint, 0.0) @ viewpoint.view_from_world
    depths = (bounds[_CORNERS, (0, 1, 2)] - viewpoint.eye) @ forward
    first, last = max(float(depths.min()), viewpoint.near), min(float(depths.max()), viewpoint.far, visibility)
    low, high = bounds[0] - viewpoint.eye - section.max(0), bounds[1] - viewpoint.eye - section.min(0)
    for axis in np.flatnonzero(np.abs(forward) > 1e-6):
        entry, leave = sorted((low[axis] / forward[axis], high[axis] / forward[axis]))
        first, last = max(first, entry), min(last, leave)
    last = max(first, last)
    long = last - first > 2 * math.dist(section[0], section[3])
    edges = np.linspace(first, last, _EVEN_CASCADES + 1 if long else 2).tolist()
    for index, (start, end) in enumerate(itertools.pairwise(edges), 2):
        yield *_sphere(viewpoint, start, end), end if index < len(edges) else math.inf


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
