"""Making and measuring the levels of one piece."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frusta.scene.detail.collapse import Collapser
from frusta.scene.detail.distance import distance_bound
from frusta.scene.detail.fit import fitted_points
from frusta.scene.detail.surface import POINT, WIDTH, Surface, Welded, twins
from frusta.scene.detail.tree import MAX_LEVELS
from frusta.scene.detail.vectors import (
    NEXT,
    PREVIOUS,
    Floats,
    Ints,
    Mask,
    area_normals,
    corners_of,
    dot,
    renumber,
    unit,
)

PARENT_SHARE = 0.25
FEWEST = 4
#: Copies are taken to be spread over the error that a pixel allows as this power of it. Between a road (1) and a
#: plain (2): the coarse end, where most copies are, gets the closer steps.
SPREAD = 1.4
MAX_FITTED = 1500
SMOOTH_COSINE = 0.8


@dataclass(frozen=True, eq=False)
class Level:
    """A surface and its errors, in working units."""

    surface: Surface
    distance: float = 0.0  # bounds the distance to the exact surface
    blemish: float = 0.0  # see `Collapser`
    moved: Floats | None = None  # the corners, if they are not at their points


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
    return _measured(welded, Level(surface, 0.0, blemish), replace(finer, hint=heirs[finer.hint])), heirs


def coarser_levels(welded: Welded, top: Level, is_locked: Callable[[Ints], Mask]) -> list[Level]:
    """The chain of levels below a root's first one."""
    rungs = _ladder(welded, top, is_locked)
    if not rungs:
        return []
    chosen = _spread(
        [len(top.surface)] + [len(rung.level.surface) for rung in rungs], [rung.estimate for rung in rungs]
    )
    rows, triangles = renumber(top.surface.rows[POINT])
    points = welded.points.take(rows, axis=1)
    corners = corners_of(points, triangles)
    smooth = _smooth_points(corners, triangles) & ~is_locked(rows)
    samples = np.hstack([points, corners.mean(axis=0)])

    levels = []
    for rung in (rungs[number] for number in chosen):
        level = rung.level
        used, own = renumber(level.surface.rows[POINT])
        free = smooth[np.searchsorted(rows, used)]
        if len(level.surface) <= MAX_FITTED and free.any():
            start = welded.points.take(used, axis=1)
            stride = max(1, samples.shape[1] // (400 + 4 * len(level.surface)))
            fitted = fitted_points(start, own, free, np.ascontiguousarray(samples[:, ::stride]))
            level = level if fitted is start else replace(level, moved=corners_of(fitted, own))
        levels.append(_measured(welded, level, Reference(corners, top.distance, rung.heirs)))
    return levels


def _measured(welded: Welded, level: Level, reference: Reference) -> Level:
    triangles = level.surface.rows[POINT]
    corners = corners_of(welded.points, triangles) if level.moved is None else level.moved
    enough = level.blemish - reference.distance
    bound = distance_bound(reference.corners, corners, renumber(triangles)[1], reference.hint, min(enough, 0))
    return replace(level, distance=reference.distance + bound)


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


def _smooth_points(corners: Floats, triangles: Ints) -> Mask:
    """The points on no border or crease. Moving others would tilt flat walls through the details that lie on them."""
    normals = unit(area_normals(corners))
    twin = twins(triangles)[0].reshape(3, -1)
    across = normals.take(twin % triangles.shape[1], axis=1).swapaxes(0, 1)
    rough = (twin < 0) | (dot(across, normals) < SMOOTH_COSINE)
    smooth = np.ones(int(triangles.max()) + 1, bool)
    smooth[triangles[NEXT][rough]] = False
    smooth[triangles[PREVIOUS][rough]] = False
    return smooth
