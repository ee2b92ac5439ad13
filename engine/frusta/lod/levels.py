"""Making and measuring the levels of one cluster."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frusta.lod.collapse import Simplifier
from frusta.lod.correspondence import correspond
from frusta.lod.distance import distance_bound
from frusta.lod.fit import fit_to_correspondence, fit_to_samples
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
#: Copies are taken to be spread over the error that a pixel allows as this power of it. Between a road (1) and a
#: plain (2): the coarse end, where most copies are, gets the closer steps.
DISTANCE_EXPONENT = 1.7
SAMPLE_FIT_TRIANGLES = 400
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Level:
    """A surface and its errors, in working units."""

    surface: WeldedSurface
    distance: float = 0.0  # bounds the distance to the exact surface
    attribute_error: float = 0.0  # see `Simplifier`
    moved: Floats | None = None  # the corners, if they are not at their points

    def corners(self, welded: WeldedMesh) -> Floats:
        """Where the triangles are."""
        return corners_of(welded.points, self.surface.rows[POINT]) if self.moved is None else self.moved


@dataclass(frozen=True, eq=False)
class FinerSurface:
    """A finer surface to measure against, its own distance from the exact one, and its hints for the sweep."""

    corners: Floats
    distance: float
    hint: Ints


def parent_level(
    welded: WeldedMesh, children: Level, finer: FinerSurface, is_locked: Callable[[Ints], Mask]
) -> tuple[Level, Ints]:
    """Reduce the joined children of a cluster. Also return where their triangles went."""
    if not len(children.surface):
        return children, np.zeros(0, np.intp)
    simplifier = Simplifier(welded, children.surface, is_locked)
    target = simplifier.pinned + PARENT_SHARE * max(len(simplifier) - simplifier.pinned, 0)
    if 2 * simplifier.pinned > len(simplifier):  # loose leaves or triangles: only their borders can give
        target = len(simplifier) / 2
    while len(simplifier) > 1.15 * target and simplifier.step(max(1, int(len(simplifier) - target) // 2)):
        pass
    surface, successors = simplifier.snapshot()
    attribute_error = max(simplifier.attribute_error, children.attribute_error)
    finer = replace(finer, hint=successors[finer.hint])
    return _measured(welded, Level(surface, 0.0, attribute_error), finer, is_locked), successors


def coarser_levels(welded: WeldedMesh, top: Level, is_locked: Callable[[Ints], Mask]) -> list[Level]:
    """The chain of levels below a root's first one."""
    candidates = _candidates(welded, top, is_locked)
    if not candidates:
        return []
    counts = [len(level.surface) for level in (top, *(candidate.level for candidate in candidates))]
    chosen = [candidates[number] for number in _choose_levels(counts, [candidate.estimate for candidate in candidates])]
    corners = top.corners(welded)
    return [
        _measured(welded, candidate.level, FinerSurface(corners, top.distance, candidate.successors), is_locked)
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
    return replace(level, distance=finer.distance + bound, moved=moved)


@dataclass(frozen=True, eq=False)
class _Candidate:
    level: Level
    estimate: float
    successors: Ints


def _candidates(welded: WeldedMesh, top: Level, is_locked: Callable[[Ints], Mask]) -> list[_Candidate]:
    """Simplify all the way down, keeping a surface every few passes."""
    candidates: list[_Candidate] = []
    last = _Candidate(top, top.distance, np.arange(len(top.surface)))
    while len(last.level.surface) > MIN_TRIANGLES:
        # Sums of planes overrate the regions that began dense, so they start afresh now and then.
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
    """Choose the rungs that save the most triangles over copies at all distances. `counts` starts with the top's."""
    size = np.array(counts, np.float64)
    share = (
        1 - np.minimum(np.array(estimates) / WIDTH, 0.99) ** DISTANCE_EXPONENT
    )  # of the copies that can use each rung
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
