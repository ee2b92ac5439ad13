"""Making and measuring the levels of one piece."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frusta.lod.collapse import Collapser
from frusta.lod.distance import distance_bound
from frusta.lod.fit import fit_to_overlay, fit_to_samples
from frusta.lod.overlay import overlay
from frusta.lod.surface import POINT, WIDTH, Surface, Welded, twins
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
FEWEST = 4
#: Copies are taken to be spread over the error that a pixel allows as this power of it. Between a road (1) and a
#: plain (2): the coarse end, where most copies are, gets the closer steps.
SPREAD = 1.7
FEW = 400
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Level:
    """A surface and its errors, in working units."""

    surface: Surface
    distance: float = 0.0  # bounds the distance to the exact surface
    blemish: float = 0.0  # see `Collapser`
    moved: Floats | None = None  # the corners, if they are not at their points

    def corners(self, welded: Welded) -> Floats:
        """Where the triangles are."""
        return corners_of(welded.points, self.surface.rows[POINT]) if self.moved is None else self.moved


@dataclass(frozen=True, eq=False)
class Reference:
    """A finer surface to measure against, its own distance from the exact one, and its hints for the sweep."""

    corners: Floats
    distance: float
    hint: Ints


def parent_level(
    welded: Welded, children: Level, finer: Reference, is_locked: Callable[[Ints], Mask]
) -> tuple[Level, Ints]:
    """Reduce the joined children of a piece. Also return where their triangles went."""
    if not len(children.surface):
        return children, np.zeros(0, np.intp)
    collapser = Collapser(welded, children.surface, is_locked)
    target = collapser.pinned + PARENT_SHARE * max(len(collapser) - collapser.pinned, 0)
    if 2 * collapser.pinned > len(collapser):  # loose leaves or triangles: only their borders can give
        target = len(collapser) / 2
    while len(collapser) > 1.15 * target and collapser.step(max(1, int(len(collapser) - target) // 2)):
        pass
    surface, heirs = collapser.snapshot()
    blemish = max(collapser.blemish, children.blemish)
    finer = replace(finer, hint=heirs[finer.hint])
    return _measured(welded, Level(surface, 0.0, blemish), finer, is_locked), heirs


def coarser_levels(welded: Welded, top: Level, is_locked: Callable[[Ints], Mask]) -> list[Level]:
    """The chain of levels below a root's first one."""
    rungs = _ladder(welded, top, is_locked)
    if not rungs:
        return []
    counts = [len(level.surface) for level in (top, *(rung.level for rung in rungs))]
    chosen = [rungs[number] for number in _spread(counts, [rung.estimate for rung in rungs])]
    corners = top.corners(welded)
    return [_measured(welded, rung.level, Reference(corners, top.distance, rung.heirs), is_locked) for rung in chosen]


def _measured(welded: Welded, level: Level, reference: Reference, is_locked: Callable[[Ints], Mask]) -> Level:
    """Fit a level to a finer surface and bound its distance from the exact one."""
    rows, triangles = renumber(level.surface.rows[POINT])
    lo, hi = reference.corners.min(axis=(0, 2)), reference.corners.max(axis=(0, 2))
    centre, width = ((lo + hi) / 2)[:, None], float((hi - lo).max())
    fine, start = reference.corners - centre, welded.points.take(rows, axis=1) - centre
    free = welded.smooth[rows] & ~is_locked(rows)
    free[triangles[NEXT].ravel()[twins(triangles)[1]]] = False

    points: np.ndarray = start
    small = len(level.surface) <= FEW
    if small and free.any():
        samples = fine[0, :, :: max(1, fine.shape[2] // (400 + 4 * len(level.surface)))]
        points = fit_to_samples(start, triangles, free, np.ascontiguousarray(samples))
    laid = overlay(fine, corners_of(points, triangles), triangles, reference.hint, ROUNDING * width)
    if not small and free.any():
        points = fit_to_overlay(start, triangles, free, laid)
    bound = distance_bound(fine, corners_of(points, triangles), laid, width) + ROUNDING * width
    moved = corners_of(welded.points.take(rows, axis=1) + (points - start), triangles)
    return replace(level, distance=reference.distance + bound, moved=moved)


@dataclass(frozen=True, eq=False)
class _Rung:
    level: Level
    estimate: float
    heirs: Ints


def _ladder(welded: Welded, top: Level, is_locked: Callable[[Ints], Mask]) -> list[_Rung]:
    """Simplify all the way down, keeping a surface every few passes."""
    rungs: list[_Rung] = []
    last = _Rung(top, top.distance, np.arange(len(top.surface)))
    while len(last.level.surface) > FEWEST:
        # Sums of planes overrate the regions that began dense, so they start afresh now and then.
        first, collapser = last, Collapser(welded, last.level.surface, is_locked)
        while len(collapser) > max(FEWEST, len(first.level.surface) // 4):
            moving = collapser.step(max(1, min(len(collapser) // 5, (len(collapser) - FEWEST) // 2)))
            if len(collapser) <= (
                max(0.8 * len(last.level.surface), FEWEST) if moving else len(last.level.surface) - 1
            ):
                surface, heirs = collapser.snapshot()
                level = Level(surface, 0.0, max(first.level.blemish, collapser.blemish))
                last = _Rung(level, max(first.estimate, collapser.estimate), heirs[first.heirs])
                rungs.append(last)
            if not moving:
                return rungs
    return rungs


def _spread(counts: list[int], estimates: list[float]) -> list[int]:
    """Choose the rungs that save the most triangles over copies at all distances. `counts` starts with the top's."""
    size = np.array(counts, np.float64)
    share = 1 - np.minimum(np.array(estimates) / WIDTH, 0.99) ** SPREAD  # of the copies that can use each rung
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
