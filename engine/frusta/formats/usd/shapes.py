"""The points and faces of USD's geometric prims: meshes, points, curves and the implicit shapes."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.parts import check_indices
from frusta.formats.context import LoadContext
from frusta.scene.base.values import Array

#: An attribute's value at rest by name, or None.
Getter = Callable[[str], Any]

_SIDES, _RINGS = 48, 24
_STEPS = 8
# Rows are the coefficients of t³, t², t and 1. The number is the step from one span's points to the next's.
_BASES = {
    "bezier": (np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 3, 0, 0], [1, 0, 0, 0]]), 3),
    "bspline": (np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6, 1),
    "catmullRom": (np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2, 1),
}


class Faces(NamedTuple):
    """Polygons, polylines or points: `sizes` of `corners` each, which are rows of `points`.

    `authored` is the point of the file's that each point comes from, where they are not the same.
    """

    points: Array
    corners: Array
    sizes: Array
    topology: str = "triangles"
    flat: bool = False
    left_handed: bool = False
    authored: Array | None = None


def read_faces(kind: str, get: Getter, context: LoadContext) -> Faces | None:
    """The geometry of a prim of type `kind`, or None if that is not read."""
    if kind == "Cube":
        points = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * get("size")
        corners = np.array([0, 1, 3, 2, 4, 6, 7, 5, 0, 4, 5, 1, 2, 3, 7, 6, 0, 2, 6, 4, 1, 5, 7, 3])
        return Faces(points, corners, np.full(6, 4), flat=True)
    if kind == "Plane":
        points = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) / 2
        size = (get("width"), get("length"), 1) if get("axis") == "Z" else (get("length"), get("width"), 1)
        return Faces(_along(points * size, get("axis")), np.arange(4), np.array([4]), flat=True)
    if kind.removesuffix("_1") in ("Sphere", "Cylinder", "Cone", "Capsule"):
        radii = (get("radiusBottom"), get("radiusTop")) if kind.endswith("_1") else (get("radius"),) * 2
        return _revolved(kind, radii, 0.0 if kind == "Sphere" else get("height") / 2, get("axis") or "Y")
    if kind not in ("Mesh", "Points", "BasisCurves"):
        return None
    points = np.array(get("points") or (), np.float32).reshape(-1, 3)
    if kind == "Points":
        return Faces(points, np.arange(len(points)), np.ones(len(points), np.int64), "points")
    sizes = np.array(get("faceVertexCounts" if kind == "Mesh" else "curveVertexCounts") or (), np.int64)
    corners = np.array(get("faceVertexIndices") or (), np.int64) if kind == "Mesh" else np.arange(len(points))
    if not len(points):
        corners, sizes = corners[:0], sizes[:0]
    if sizes.sum() != len(corners) or sizes.min(initial=0) < 0:
        raise LoadError(f"its counts add up to {sizes.sum():,} corners, but there are {len(corners):,}")
    check_indices(corners, len(points), "vertex")
    if kind == "Mesh":
        flat = get("subdivisionScheme") in ("none", "bilinear")
        return Faces(points, corners, sizes, flat=flat, left_handed=get("orientation") == "leftHanded")
    return _curves(points, sizes, get, context)


def _profile(kind: str, low: float, high: float, half: float) -> Array:
    """The (radius, height) points of a solid's outline, from the bottom."""
    if kind == "Cone":
        return np.array([(0, -half), (low, -half), (0, half)])
    if kind.startswith("Cylinder"):
        return np.array([(0, -half), (low, -half), (high, half), (0, half)])
    # The caps meet the side where it touches them.
    seam = np.arcsin(np.clip((low - high) / (2 * half), -1, 1)) if half else 0.0
    caps = []
    for radius, centre, start, end in ((low, -half, -np.pi / 2, seam), (high, half, seam, np.pi / 2)):
        angles = np.linspace(start, end, _RINGS // 2 + 1)
        caps.append(np.stack([np.cos(angles).round(12) * radius, np.sin(angles) * radius + centre], axis=1))
    return np.concatenate([caps[0], caps[1][0 if half else 1 :]])


@lru_cache(64)
def _revolved(kind: str, radii: tuple[float, float], half_height: float, axis: str) -> Faces:
    profile = _profile(kind, *radii, half_height)
    angles = np.arange(_SIDES) * 2 * np.pi / _SIDES
    radius, height = profile.T[..., None]
    points = np.stack(np.broadcast_arrays(radius * np.cos(angles), radius * np.sin(angles), height), axis=-1) + 0.0
    here = np.arange(points.size // 3).reshape(-1, _SIDES)
    beside = np.roll(here, -1, axis=1)
    lower = np.stack([here[:-1], beside[:-1], beside[1:]], axis=-1)[profile[:-1, 0] != 0]
    upper = np.stack([here[:-1], beside[1:], here[1:]], axis=-1)[profile[1:, 0] != 0]
    corners = np.concatenate([lower, upper]).ravel()
    return Faces(_along(points.reshape(-1, 3), axis), corners, np.full(len(corners) // 3, 3))


def _along(points: Array, axis: str) -> Array:
    """Points turned so that their Z is along `axis`."""
    return np.roll(points, {"X": 1, "Y": 2}.get(axis, 0), axis=1)


def _curves(points: Array, sizes: Array, get: Getter, context: LoadContext) -> Faces:
    """Polylines along the curves. Curves of one size are evaluated together."""
    wrap, starts = get("wrap"), np.cumsum(sizes) - sizes
    basis, step = _BASES.get(get("basis"), _BASES["bezier"])
    weights = np.vander(np.linspace(0, 1, _STEPS + 1), 4) @ basis
    context.reserve(len(points) * _STEPS * 64, "its curves")
    lines: dict[int, tuple[Array, Array]] = {}
    for size in np.unique(sizes[sizes > 1]).tolist():
        curves = np.flatnonzero(sizes == size)
        cubic = get("type") == "cubic" and size >= (
            2 if wrap == "pinned" and step == 1 else 3 if wrap == "periodic" else 4
        )
        extra = (4 - step if cubic else 1) if wrap == "periodic" else 0
        rows = starts[curves, None] + np.arange(size + extra) % size
        line = points[rows]
        if cubic:
            if wrap == "pinned" and step == 1:  # phantom points make the curve reach its ends
                line = np.concatenate([2 * line[:, :1] - line[:, 1:2], line, 2 * line[:, -1:] - line[:, -2:-1]], axis=1)
            spans = np.einsum(
                "tk,cskx->cstx", weights, line[:, np.arange(0, line.shape[1] - 3, step)[:, None] + range(4)]
            )
            line = np.concatenate([spans[:, :, :-1].reshape(len(curves), -1, 3), spans[:, -1, -1:]], axis=1)
            rows = rows[:, np.linspace(0, rows.shape[1] - 1, line.shape[1]).round().astype(int)]
        lines.update(zip(curves.tolist(), zip(line, rows, strict=True), strict=True))
    ordered = [lines.get(curve, (points[:0], sizes[:0])) for curve in range(len(sizes))]
    points, authored = (np.concatenate([item[k] for item in ordered] or [(points, sizes)[k][:0]]) for k in (0, 1))
    counts = np.array([len(rows) for _, rows in ordered], np.int64)
    return Faces(points, np.arange(len(points)), counts, "lines", authored=authored)
