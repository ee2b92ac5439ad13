"""Making the levels of one cluster, and measuring their errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frusta.lod.collapse import Simplifier
from frusta.lod.correspondence import correspond
from frusta.lod.distance import distance_bound
from frusta.lod.fit import fit_to_correspondence, fit_to_samples
from frusta.lod.posed_distance import posed_distance
from frusta.lod.surface import POINT, WIDTH, WeldedMesh, WeldedSurface, twins
from frusta.lod.tree import MAX_LEVELS
from frusta.lod.vectors import (
    NEXT,
    Floats,
    Ints,
    Mask,
    corners_of,
    renumber,
)

PARENT_SHARE = 0.25
MIN_TRIANGLES = 4
#: The number of copies within a distance is taken to grow as this power of it: 1 would be along a road, and 2 on a
#: plain. Most copies are then far away, so the coarse levels are spaced more closely.
DISTANCE_EXPONENT = 1.7
SAMPLE_FIT_TRIANGLES = 400  # a level of no more is fitted to samples, which copes with any shape
ROUNDING = 1e-6  # of the surface's width


@dataclass(frozen=True, eq=False)
class Level:
    """One level of detail: a simplified surface and its errors, in `WeldedMesh`'s working units."""

    surface: WeldedSurface
    distance: float = 0.0  # bounds the distance to the exact surface
    attribute_error: float = 0.0  # see `Simplifier`
    moved: Floats | None = None  # the corners, if fitting has moved them

    def corners(self, welded: WeldedMesh) -> Floats:
        """The (corner, axis, T) coordinates of its triangles."""
        return corners_of(welded.points, self.surface.rows[POINT]) if self.moved is None else self.moved


@dataclass(frozen=True, eq=False)
class FinerSurface:
    """The surface that a level's error is measured against."""

    corners: Floats
    rows: Ints  # the corners' POINT rows
    distance: float  # bounds its own distance to the exact surface
    hint: Ints  # for each of its triangles, one of the level's that is near


def parent_level(
    welded: WeldedMesh, children: Level, finer: FinerSurface, is_locked: Callable[[Ints], Mask]
) -> tuple[Level, Ints]:
    """Simplify a cluster's joined children to about a quarter. Also return each of their triangles' successors."""
    if not len(children.surface):
        return children, np.zeros(0, np.intp)
    simplifier = Simplifier(welded, children.surface, is_locked)
    target = simplifier.pinned + PARENT_SHARE * max(len(simplifier) - simplifier.pinned, 0)
    if 2 * simplifier.pinned > len(simplifier):  # foliage or loose triangles, where only borders can be collapsed
        target = len(simplifier) / 2
    while len(simplifier) > 1.15 * target and simplifier.step(max(1, int(len(simplifier) - target) // 2)):
        pass
    surface, successors = simplifier.snapshot()
    attribute_error = max(simplifier.attribute_error, children.attribute_error)
    finer = replace(finer, hint=successors[finer.hint])
    return _measured(welded, Level(surface, 0.0, attribute_error), finer, is_locked), successors


def coarser_levels(welded: WeldedMesh, top: Level, is_locked: Callable[[Ints], Mask]) -> list[Level]:
    """The root cluster's further levels, each coarser than the last."""
    candidates = _candidates(welded, top, is_locked)
    if not candidates:
        return []
    counts = [len(level.surface) for level in (top, *(candidate.level for candidate in candidates))]
    chosen = [candidates[number] for number in _choose_levels(counts, [candidate.estimate for candidate in candidates])]
    corners, rows = top.corners(welded), top.surface.rows[POINT]
    return [
        _measured(welded, candidate.level, FinerSurface(corners, rows, top.distance, candidate.successors), is_locked)
        for candidate in chosen
    ]


def _measured(welded: WeldedMesh, level: Level, finer: FinerSurface, is_locked: Callable[[Ints], Mask]) -> Level:
    """Fit a level to a finer surface and bound its distance from the exact one."""
    rows, triangles = renumber(level.surface.rows[POINT])
    lo, hi = finer.corners.min(axis=(0, 2)), finer.corners.max(axis=(0, 2))
    centre, width = ((lo + hi) / 2)[:, None], float((hi - lo).max())
    fine, start = finer.corners - centre, welded.points.take(rows, axis=1) - centre
    free = welded.smooth[rows] & ~is_locked(rows)
    free[triangles[NEXT].ravel()[twins(triangles)[1]]] = False

    points: np.ndarray = start
    small = len(level.surface) <= SAMPLE_FIT_TRIANGLES
    if small and free.any():
        samples = fine[0, :, :: max(1, fine.shape[2] // (400 + 4 * len(level.surface)))]
        points = fit_to_samples(start, triangles, free, np.ascontiguousarray(samples))
    mapping = correspond(fine, corners_of(points, triangles), triangles, finer.hint, ROUNDING * width)
    if not small and free.any():
        points = fit_to_correspondence(start, triangles, free, mapping)
    bound = distance_bound(fine, corners_of(points, triangles), mapping, width) + ROUNDING * width
    moved = corners_of(welded.points.take(rows, axis=1) + (points - start), triangles)
    if welded.poses:
        bound = posed_distance(welded.poses, (finer.corners, finer.rows), (moved, level.surface.rows[POINT]), bound)
    return replace(level, distance=finer.distance + bound, moved=moved)


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A surface that might become a level, with the estimate of its error and the successors of the top's triangles."""

    level: Level
    estimate: float
    successors: Ints


def _candidates(welded: WeldedMesh, top: Level, is_locked: Callable[[Ints], Mask]) -> list[_Candidate]:
    """Simplify as far as possible, keeping a surface every few passes."""
    candidates: list[_Candidate] = []
    last = _Candidate(top, top.distance, np.arange(len(top.surface)))
    while len(last.level.surface) > MIN_TRIANGLES:
        # Summed quadrics overrate the regions that began dense, so they are computed again now and then.
        first, simplifier = last, Simplifier(welded, last.level.surface, is_locked)
        while len(simplifier) > max(MIN_TRIANGLES, len(first.level.surface) // 4):
            moving = simplifier.step(max(1, min(len(simplifier) // 5, (len(simplifier) - MIN_TRIANGLES) // 2)))
            if len(simplifier) <= (
                max(0.8 * len(last.level.surface), MIN_TRIANGLES) if moving else len(last.level.surface) - 1
            ):
                surface, successors = simplifier.snapshot()
                level = Level(surface, 0.0, max(first.level.attribute_error, simplifier.attribute_error))
                last = _Candidate(level, max(first.estimate, simplifier.estimate), successors[first.successors])
                candidates.append(last)
            if not moving:
                return candidates
    return candidates


def _choose_levels(counts: list[int], estimates: list[float]) -> list[int]:
    """Choose the candidates that save the most triangles over copies at all distances. `counts[0]` is the top's."""
    size = np.array(counts, np.float64)
    share = 1 - np.minimum(np.array(estimates) / WIDTH, 0.99) ** DISTANCE_EXPONENT  # of the copies that can use each
    gain = np.where(size[:, None] > size[1:], (size[:, None] - size[1:]) * share, -np.inf)
    totals, before = [gain[0]], []
    for _ in range(min(MAX_LEVELS - 1, len(estimates)) - 1):
        through = totals[-1][:, None] + gain[1:]
        totals.append(through.max(axis=0))
        before.append(through.argmax(axis=0))
    chosen = [int(totals[-1].argmax())]
    for links in reversed(before):
        chosen.append(int(links[chosen[-1]]))
    return chosen[::-1]
