"""Lens models: from a direction in OpenCV's camera axes to the plane that K then turns into pixels, and back."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import ArrayLike

from frusta.scene.camera_poses import Array, finite

LENSES = ("pinhole", "fisheye", "equirectangular")
#: The order of each lens's distortion coefficients.
TERMS = {
    "pinhole": ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4"),
    "fisheye": ("k1", "k2", "k3", "k4", "p1", "p2", "s1", "s3"),
    "equirectangular": (),
}
_STORED_COUNTS = {"pinhole": (5, 8, 12), "fisheye": (4, 8)}
_GIVEN_COUNTS = {"pinhole": (1, 2, 4, 5, 8, 12, 14), "fisheye": (1, 2, 3, 4, 8)}
_TABLE_ROWS = 4096
_MOST_STEPS = 20
_TOLERANCE = 1e-12


def check_distortion(value: ArrayLike | None, lens: str) -> tuple[float, ...] | None:
    """Return coefficients at the shortest of OpenCV's lengths that holds them, or None if all are zero."""
    given = np.zeros(0) if value is None else finite(value, "distortion")
    if not given.any():
        return None
    if not TERMS[lens]:
        raise ValueError(f"an {lens} lens has no distortion")
    if given.size not in _GIVEN_COUNTS[lens] or given.size != max(given.shape, default=0):
        *fewer, most = _GIVEN_COUNTS[lens]
        raise ValueError(
            f"a {lens} lens's distortion is a row of {', '.join(map(str, fewer))} or {most} coefficients, "
            f"in the order {', '.join(TERMS[lens])}; got the shape {given.shape}"
        )
    terms = np.trim_zeros(given.ravel(), "b").tolist()
    if len(terms) > len(TERMS[lens]):
        raise ValueError("a tilted sensor cannot be drawn: the distortion's tau_x and tau_y must be zero")
    count = next(count for count in _STORED_COUNTS[lens] if count >= len(terms))
    return (*terms, *[0.0] * (count - len(terms)))


class Lens:
    """A projection followed by radial, tangential and thin-prism distortion.

    The projection's radius is the tangent of the angle from the axis for a pinhole, and that angle for a fisheye. An
    equirectangular lens gives longitude and latitude. What the lens does not see is NaN, which includes all beyond the
    radius at which the distortion folds back over the picture.
    """

    def __init__(self, kind: str, distortion: tuple[float, ...] | None) -> None:
        self._kind = kind
        terms = dict.fromkeys(TERMS["pinhole"], 0.0) | dict(zip(TERMS[kind], distortion or (), strict=False))
        radial, above = [terms[f"k{number}"] for number in range(1, 7)], 3 if kind == "pinhole" else 4
        self._above, self._below = (np.trim_zeros([1.0, *part], "b") for part in (radial[:above], radial[above:]))
        self._others = [terms[name] for name in ("p1", "p2", "s1", "s2", "s3", "s4")]

        angles = np.linspace(0, 1, _TABLE_ROWS)
        radii = np.tan(angles * math.radians(89.9)) if kind == "pinhole" else angles * math.pi
        with np.errstate(all="ignore"):
            distorted = radii * self.gain(radii**2)
            folds = np.flatnonzero(~(np.diff(distorted) > 0))
        rows = folds[0] + 1 if len(folds) else _TABLE_ROWS
        self._table = distorted[:rows], radii[:rows]
        self._largest_radius = radii[rows - 1] if len(folds) or kind != "pinhole" else math.inf

    def depth(self, points: Array) -> Array:
        """Return how far away points (..., 3) are: along the axis for a pinhole, and otherwise from the eye."""
        return points[..., 2] if self._kind == "pinhole" else np.asarray(np.linalg.norm(points, axis=-1))

    def project(self, points: Array) -> tuple[Array, Array]:
        """Return x and y on the plane for points (..., 3)."""
        x, y, z = np.moveaxis(points, -1, 0)
        with np.errstate(all="ignore"):
            seen = self.depth(points) > 0
            if self._kind == "equirectangular":
                x, y = np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))
            else:
                scale = 1 / z
                if self._kind == "fisheye":
                    aside = np.hypot(x, y)
                    scale = np.where((aside == 0) & (z > 0), scale, np.arctan2(aside, z) / aside)
                seen = seen & (np.hypot(x, y) * scale <= self._largest_radius)
                x, y = self._distort(x * scale, y * scale)
        return np.where(seen, x, np.nan), np.where(seen, y, np.nan)

    def rays(self, x: Array, y: Array) -> Array:
        """Return the points (..., 3) at a depth of one that project to x and y, which have one shape."""
        if self._kind == "equirectangular":
            y = np.where((abs(x) <= math.pi + 1e-9) & (abs(y) <= math.pi / 2 + 1e-9), y, np.nan)
            return np.stack([np.sin(x) * np.cos(y), np.sin(y), np.cos(x) * np.cos(y)], axis=-1)
        with np.errstate(all="ignore"):
            x, y = (part.reshape(np.shape(x)) for part in self._undistort(np.ravel(x), np.ravel(y)))
        if self._kind == "pinhole":
            return np.stack([x, y, np.where(np.isnan(x), np.nan, 1.0)], axis=-1)
        angle = np.hypot(x, y)
        scale = np.sinc(angle / math.pi)
        return np.stack([x * scale, y * scale, np.cos(angle)], axis=-1)

    def gain(self, square: Array) -> Array:
        """Return the factor by which radial distortion stretches a radius, given the radius's square."""
        return np.asarray(polyval(square, self._above) / polyval(square, self._below))

    def _distort(self, x: Array, y: Array) -> tuple[Array, Array]:
        p1, p2, s1, s2, s3, s4 = self._others
        square = x * x + y * y
        gain = self.gain(square) + 2 * p1 * y + 2 * p2 * x
        return x * gain + square * (p2 + s1 + s2 * square), y * gain + square * (p1 + s3 + s4 * square)

    def _jacobian(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        """Return the derivatives of `_distort`, row by row."""
        p1, p2, s1, s2, s3, s4 = self._others
        square = x * x + y * y
        gain = self.gain(square)
        slope = polyval(square, polyder(self._above)) - gain * polyval(square, polyder(self._below))
        slope /= polyval(square, self._below)
        gain = gain + 2 * p1 * y + 2 * p2 * x
        gain_x, gain_y = 2 * (slope * x + p2), 2 * (slope * y + p1)
        shift_x, shift_y = 2 * (p2 + s1 + 2 * s2 * square), 2 * (p1 + s3 + 2 * s4 * square)
        return (
            gain + x * (gain_x + shift_x),
            x * gain_y + y * shift_x,
            y * gain_x + x * shift_y,
            gain + y * (gain_y + shift_y),
        )

    def _undistort(self, goal_x: Array, goal_y: Array) -> Array:
        """Invert `_distort` by Newton's method, starting from the inverse of its radial part."""
        result, left = np.full((2, len(goal_x)), np.nan), np.arange(len(goal_x))
        radius = np.hypot(goal_x, goal_y)
        start = np.minimum(np.interp(radius, *self._table), 0.98 * self._largest_radius) / np.maximum(radius, 1e-300)
        x, y = goal_x * start, goal_y * start
        for _ in range(_MOST_STEPS):
            reached_x, reached_y = self._distort(x, y)
            error_x, error_y = reached_x - goal_x[left], reached_y - goal_y[left]
            inside = x * x + y * y <= (self._largest_radius + 1e-9) ** 2
            done = abs(error_x) + abs(error_y) <= _TOLERANCE * (1 + radius[left])
            found, going = inside & done, inside & ~done
            result[:, left[found]] = x[found], y[found]
            if not going.any():
                break
            left, x, y, error_x, error_y = (part[going] for part in (left, x, y, error_x, error_y))
            a, b, c, d = self._jacobian(x, y)
            determinant = a * d - b * c
            x, y = x - (d * error_x - b * error_y) / determinant, y - (a * error_y - c * error_x) / determinant
        return result


@lru_cache(64)
def lens_model(kind: str, distortion: tuple[float, ...] | None) -> Lens:
    """Return the model of a camera's `lens` and `distortion`."""
    return Lens(kind, distortion)
