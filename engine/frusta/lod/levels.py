"""Making the levels of one cluster, and measuring their errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frusta.lod.cards import grown_cards
from frusta.lod.collapse import Simplifier
from frusta.lod.correspondence import correspond
from frusta.lod.distance import distance_bound
from frusta.lod.fit import fit_to_correspondence, fit_to_samples
from frusta.lod.posed_distance import posed_distance
from frusta.lod.surface import POINT, WIDTH, WeldedMesh, WeldedSurface, twins
from frusta.lod.vectors import (
    NEXT,
    Floats,
    Ints,
    Mask,
    corners_of,
    gather,
    renumber,
)

PARENT_SHARE = 0.25
MIN_TRIANGLES = 4
#: The number of copies that are seen within a distance is taken to grow as this power of it. On an open plain it would
#: be 2, but near things hide far ones, and a copy of a few triangles costs little more than its culling.
DISTANCE_EXPONENT = 0.8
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


def coarser_levels(welded: WeldedMesh, top: Level, is_locked: Callable[[Ints], Mask], most: int) -> list[Level]:
    """The root cluster's further levels, at most `most`, each coarser than the last."""
    candidates = _candidates(welded, top, is_locked)
    if not candidates:
        return []
    counts = [len(level.surface) for level in (top, *(candidate.level for candidate in candidates))]
    estimates = [top.distance + candidate.estimate for candidate in candidates]
    chosen = [candidates[number] for number in _choose_levels(counts, estimates, most)]
    corners, rows = top.corners(welded), top.surface.rows[POINT]
    return [
        _measured(
            welded,
            candidate.level,
            FinerSurface(corners, rows, top.distance, candidate.successors),
            is_locked,
            candidate.level.attribute_error - top.distance,
        )
        for candidate in chosen
    ]


def _measured(
    welded: WeldedMesh, level: Level, finer: FinerSurface, is_locked: Callable[[Ints], Mask], enough: float = 0.0
) -> Level:
    """Fit a level to a finer surface and bound its distance from the exact one."""
    rows, triangles = renumber(level.surface.rows[POINT])
    lo, hi = finer.corners.min(axis=(0, 2)), finer.corners.max(axis=(0, 2))
    centre, width = ((lo + hi) / 2)[:, None], float((hi - lo).max())
    fine, start = finer.corners - centre, gather(welded.points, rows) - centre
    free = welded.smooth[rows] & ~is_locked(rows)
    twin, alone = twins(triangles)
    free[triangles[NEXT].ravel()[alone]] = False

    points: np.ndarray = start
    if welded.cards is not None:
        finer_cards = welded.cards[finer.rows[0]]
        points = grown_cards(start, triangles, welded.cards[rows], is_locked(rows), fine, finer_cards)
    small = len(level.surface) <= SAMPLE_FIT_TRIANGLES
    if small and free.any():
        samples = fine[0, :, :: max(1, fine.shape[2] // (400 + 4 * len(level.surface)))]
        points = fit_to_samples(points, triangles, free, np.ascontiguousarray(samples))
    mapping = correspond(fine, corners_of(points, triangles), twin, finer.hint, ROUNDING * width)
    if not small and free.any():
        points = fit_to_correspondence(points, triangles, free, mapping)
    bound = distance_bound(fine, corners_of(points, triangles), mapping, width, enough) + ROUNDING * width
    moved = corners_of(gather(welded.points, rows) + (points - start), triangles)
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
    last = _Candidate(top, 0.0, np.arange(len(top.surface)))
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


def _choose_levels(counts: list[int], estimates: list[float], most: int) -> list[int]:
    """Choose the candidates that save the most triangles at all distances, and the last. `counts[0]` is the top's."""
    size = np.array(counts, np.float64)
    share = 1 - np.minimum(np.array(estimates) / WIDTH, 0.99) ** DISTANCE_EXPONENT  # of the copies that can use each
    gain = np.where(size[:, None] > size[1:], (size[:, None] - size[1:]) * share, -np.inf)
    totals, before = [gain[0]], []
    for _ in range(min(most, len(estimates)) - 1):
        through = totals[-1][:, None] + gain[1:]
        totals.append(through.max(axis=0))
        before.append(through.argmax(axis=0))
    chosen = [len(estimates) - 1]
    for links in reversed(before):
        chosen.append(int(links[chosen[-1]]))
    return chosen[::-1]
