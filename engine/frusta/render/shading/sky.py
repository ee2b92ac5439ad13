"""An environment as a source of shadows: its sun, and directions drawn from the rest. Nothing here touches a GPU."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.render.sampling import halton, r2
from frusta.resources import data_path

Array = NDArray[np.floating[Any]]

_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_ROWS = 64  # of the coarse panorama that directions are drawn from
# A sun and its glare lie within this angle. A wider source casts shadows too soft for one shadow map.
_SUN_RADIUS = math.radians(6)
# It must outshine the sky round it by this factor, and give this share of all the light.
_SUN_CONTRAST, _SUN_SHARE = 2.0, 0.01
# This share of the directions ignores the light, as bounced light also comes from where the environment is dark.
_EVEN_SHARE = 0.25


class Sun(NamedTuple):
    """The direction towards a sun, its irradiance, and the radius in radians of an even disc that is as wide."""

    direction: Array
    irradiance: Array
    radius: float

    def point(self, index: int) -> Array:
        """Return one of a sequence of directions that cover the disc, starting at its centre."""
        across = np.cross(self.direction, np.eye(3)[np.argmin(np.abs(self.direction))])
        across /= np.linalg.norm(across)
        angle, radius = 2 * math.pi * halton(index, 3), self.radius * math.sqrt(halton(index, 5))
        aside = math.cos(angle) * across + math.sin(angle) * np.cross(self.direction, across)
        point: Array = math.cos(radius) * self.direction + math.sin(radius) * aside
        return point


class Sky:
    """Where an environment's light comes from, in its own axes.

    Attributes
    ----------
    sun, rest
        The sun, if one was asked for and found, and the environment without it.
    mean
        The mean radiance, with the sun's.
    gradient
        The rest's luminance in a direction d is about its mean times ``1 + gradient @ d``.
    irradiance_gradient
        The same for the irradiance, with the sun's, of a surface that faces d.
    """

    def __init__(self, source: str | Array, find_sun: bool) -> None:
        self.sun: Sun | None = None
        self.rest = source
        if find_sun and not isinstance(source, str):
            self.sun, self.rest = split_sun(source)
        flux = _flux(_built_in(self.rest) if isinstance(self.rest, str) else self.rest)
        self.mean = (flux.sum((0, 1)) + (self.sun.irradiance if self.sun else 0)) / (4 * math.pi)
        even = np.broadcast_to(_solid_angles(_ROWS, 2 * _ROWS)[:, None] / (4 * math.pi), flux.shape[:2])
        light = flux @ _LUMINANCE
        self._colors = np.divide(flux, light[..., None], out=np.ones_like(flux), where=light[..., None] > 0)
        directions = _directions(np.arange(_ROWS), _ROWS, 2 * _ROWS)
        # Each texel's and the sun's direction, times its share of all the light.
        rays = (light[..., None] * directions).reshape(-1, 3)
        rays = np.vstack([rays, self.sun.direction * (self.sun.irradiance @ _LUMINANCE)]) if self.sun else rays
        self._rays = rays / (4 * math.pi * (self.mean @ _LUMINANCE) or 1.0)
        self.irradiance_gradient = _at_most_one(2 * self._rays.sum(0))
        light = light / light.sum() if light.any() else even
        self.gradient = _at_most_one(3 * np.einsum("ij,ijk->k", light, directions))
        self._chances = _EVEN_SHARE * even + (1 - _EVEN_SHARE) * light
        self._weights = np.stack([light, even], -1) / self._chances[..., None]

    def draw(self, index: int) -> tuple[Array, Array, Array]:
        """Return one of a sequence of directions, three factors, and its colour at a luminance of 1.

        The factors are its weights in a mean over the light and over the sphere, and the irradiance of a surface that
        blocks it, over the mean irradiance.
        """
        first, second = r2(index)
        row, down = _invert(self._chances.sum(1), first)
        column, right = _invert(self._chances[row], second)
        top, bottom = np.cos(np.array([row, row + 1]) * math.pi / _ROWS)
        polar, azimuth = math.acos(top + (bottom - top) * down), math.pi * ((column + right) / _ROWS - 1)
        direction = _direction(polar, azimuth)
        factors = np.append(self._weights[row, column], 4 * np.maximum(self._rays @ -direction, 0).sum())
        return direction, factors, self._colors[row, column]


def split_sun(image: Array) -> tuple[Sun | None, Array]:
    """Return a panorama's sun, if it has one, and the panorama without it. Together they give the same light."""
    height, width = image.shape[:2]
    coarse = _flux(image) @ _LUMINANCE
    row, column = np.unravel_index(np.argmax(coarse / _solid_angles(_ROWS, 2 * _ROWS)[:, None]), coarse.shape)
    polar = math.pi * (row + 0.5) / _ROWS
    rows = np.flatnonzero(np.abs(math.pi * (np.arange(height) + 0.5) / height - polar) < 1.5 * _SUN_RADIUS)
    directions = _directions(rows, height, width)
    cosines = directions @ _direction(polar, math.pi * ((column + 0.5) / _ROWS - 1))
    inside = cosines > math.cos(_SUN_RADIUS)
    ring = ~inside & (cosines > math.cos(1.5 * _SUN_RADIUS))
    if not (inside.any() and ring.any()):
        return None, image
    band = image[rows]
    # The ring's bright side counts, so that the edge of a window or a soft box is not taken for a sun.
    around = np.quantile(band[ring], 0.9, axis=0)
    excess = np.maximum(band[inside] - around, 0)
    flux = excess * _solid_angles(height, width)[rows[np.nonzero(inside)[0]], None]
    power = flux @ _LUMINANCE
    faint = (band[inside] @ _LUMINANCE).mean() <= _SUN_CONTRAST * (around @ _LUMINANCE)
    if faint or power.sum() <= _SUN_SHARE * coarse.sum():
        return None, image
    centre = power @ directions[inside] / power.sum()
    length = min(float(np.linalg.norm(centre)), 1.0)
    band[inside] = np.minimum(band[inside], around)
    rest = image.copy()
    rest[rows] = band
    return Sun(centre / length, flux.sum(0), math.acos(2 * length - 1)), rest


def _at_most_one(gradient: Array) -> Array:
    """Shorten a gradient, so that no direction gives negative light."""
    return gradient / max(float(np.linalg.norm(gradient)), 1.0)


def _invert(chances: Array, share: float) -> tuple[int, float]:
    """Return the bin in which a share of the total is reached, and how far into it."""
    ends = np.cumsum(chances)
    index = int(np.searchsorted(ends, share * ends[-1]))
    return index, min(max(float(1 - (ends[index] - share * ends[-1]) / chances[index]), 0.0), 1.0)


def _direction(polar: Any, azimuth: Any) -> Array:
    """The inverse of ``panorama_uv`` in shading/panorama.wgsl."""
    parts = np.sin(polar) * np.sin(azimuth), np.cos(polar), -np.sin(polar) * np.cos(azimuth)
    return np.stack(np.broadcast_arrays(*parts), -1)


def _directions(rows: NDArray[Any], height: int, width: int) -> Array:
    return _direction(math.pi * (rows[:, None] + 0.5) / height, 2 * math.pi * ((np.arange(width) + 0.5) / width - 0.5))


def _solid_angles(height: int, width: int) -> Array:
    """Return that of a texel in each row."""
    angles: Array = -np.diff(np.cos(np.linspace(0, math.pi, height + 1))) * 2 * math.pi / width
    return angles


def _flux(image: Array) -> Array:
    """Return radiance times solid angle for each texel of the coarse panorama."""
    for axis, count in enumerate((_ROWS, 2 * _ROWS)):
        if image.shape[axis] < count:
            image = np.repeat(image, count, axis)
        edges = np.arange(count + 1) * image.shape[axis] // count
        sums = np.add.reduceat(image, edges[:-1], axis, np.float64)
        image = sums / np.expand_dims(np.diff(edges), (1 - axis, 2))
    return image * _solid_angles(_ROWS, 2 * _ROWS)[:, None, None]


def _built_in(name: str) -> Array:
    """Return a coarse panorama of a built-in environment, which ships as a cube."""
    with np.load(data_path("assets") / f"{name}.npz") as levels:
        faces = levels["level1"]
    directions = _directions(np.arange(_ROWS), _ROWS, 2 * _ROWS)
    x, y, z = np.moveaxis(directions / np.abs(directions).max(-1, keepdims=True), -1, 0)
    axis = np.abs(directions).argmax(-1)
    way = np.choose(axis, (x, y, z))
    across = np.stack([np.choose(axis, (-y, way * z, -y)), np.choose(axis, (-way * z, x, way * x))])
    row, column = np.minimum((across + 1) / 2 * faces.shape[1], faces.shape[1] - 1).astype(int)
    panorama: Array = faces[2 * axis + (way < 0), row, column, :3].astype(np.float32)
    return panorama
