"""Simplifying a surface by passes of half-edge collapses, each of which moves a point onto a neighbour.

A pass prices every point's cheapest move and carries out a set of them in which no two points are neighbours, so the
moves cannot interfere and all of it is array work. Costs are squared lengths. Only a locked point is forbidden to
move: a move that folds a triangle or smears paint is priced by the size of the harm, so that a chain of levels can
always go on down, and parts vanish once they are small enough.
"""

from collections.abc import Callable

import numpy as np

from frusta.scene.detail import quadrics
from frusta.scene.detail.surface import PAINT, POINT, WIDTH, Surface, Welded, twins
from frusta.scene.detail.vectors import (
    NEXT,
    PREVIOUS,
    Floats,
    Ints,
    Mask,
    blend,
    cross,
    dot,
    least_of_each,
    nearest_weights,
    renumber,
)

#: The error charged for moving an open border, where another mesh may join on. At one pixel, borders therefore stay
#: exact until the whole mesh is under 64 pixels wide.
BORDER_ERROR = WIDTH / 64
#: A change of normal or colour by 1 along an edge counts as this fraction of the edge's length.
NORMAL_WEIGHT = 0.1
COLOR_WEIGHT = 1.0
TURN_COSINE = 0.25
SHORT_EDGES_FIRST = 1e-6
TRIES = 3
CAREFUL = True


class Collapser:
    """A surface on its way down.

    Attributes
    ----------
    estimate
        The highest price paid so far, as a length. It ranks levels and bounds nothing.
    blemish
        The worst harm so far that a distance between surfaces does not show: to paint, normals or an open border.
    """

    def __init__(self, welded: Welded, surface: Surface, is_locked: Callable[[Ints], Mask]) -> None:
        self._welded, self._source = welded, surface.source
        self._rows, self._triangles = renumber(surface.rows[POINT])
        self._wedges = surface.rows[1:].copy()
        self._points = welded.points.take(self._rows, axis=1)
        self._normals = None if welded.normals is None else welded.normals.take(self._rows, axis=1)
        self._alive = np.arange(len(surface))
        self._heir = np.arange(len(surface))
        self.estimate = self.blemish = 0.0

        twin, alone = twins(self._triangles)
        seams = np.zeros(len(twin), bool)
        if len(self._wedges):
            paint = surface.rows[PAINT]
            seams = paint[NEXT].ravel() != paint[PREVIOUS].ravel()[twin]
            seams |= seams[twin]
        self._quadrics = quadrics.plane_quadrics(self._points, self._triangles, twin, seams)
        self._toll = np.zeros(len(self._rows), np.float32)
        for ends in (NEXT, PREVIOUS):
            self._toll[self._triangles[ends].ravel()[alone]] = BORDER_ERROR**2
        self._toll[is_locked(self._rows)] = np.inf
        scrambled = np.arange(len(self._rows), dtype=np.uint32) * np.uint32(0x9E3779B1)
        scrambled = (scrambled ^ scrambled >> np.uint32(15)) * np.uint32(0x85EBCA6B)
        self._jitter = (1 + scrambled / 2.0**34).astype(np.float32)

    def __len__(self) -> int:
        return len(self._alive)

    @property
    def pinned(self) -> int:
        """How many points are locked or on an open border. Each holds on to about one triangle."""
        return int(np.count_nonzero(self._toll))

    def snapshot(self) -> tuple[Surface, Ints]:
        """The present surface, and for each triangle of the first one a present triangle that lies near it."""
        while not np.array_equal(jumped := self._heir[self._heir], self._heir):
            self._heir = jumped
        place = np.zeros(len(self._heir), np.intp)
        place[self._alive] = np.arange(len(self))
        rows = np.concatenate([self._rows[self._triangles][None].astype(np.int32), self._wedges])
        return Surface(rows, self._source[self._alive]), place[self._heir]

    def step(self, moves: int) -> bool:
        """Carry out those of the `moves` cheapest moves that do not touch. Return whether anything moved."""
        fan = self._triangles.ravel(), self._triangles[NEXT].ravel(), self._triangles[PREVIOUS].ravel()
        cost, target, blemish = self._cheapest_moves(fan, moves)
        movers = _apart(cost * self._jitter, fan[0], fan[1])
        if not movers.any() or not self._move(fan, movers, target):
            return False
        self.estimate = max(self.estimate, float(np.sqrt(cost[movers].max())))
        self.blemish = max(self.blemish, float(np.sqrt(blemish[movers].max())))
        return True

    def _cheapest_moves(self, fan: tuple[Ints, Ints, Ints], moves: int) -> tuple[Floats, Ints, Floats]:
        """Per point the cost, target and blemish of its best move. The cost is infinite but for the `moves` least."""
        point, ahead, _ = fan
        count = len(self._rows)
        steps = self._points.take(ahead, axis=1) - self._points.take(point, axis=1)
        lengths = dot(steps, steps)
        blemishes = self._toll[point]
        if self._normals is not None:
            turn = self._turns(fan)
            blemishes = np.maximum(blemishes, NORMAL_WEIGHT**2 * dot(turn, turn) * lengths)
        costs = quadrics.evaluate(self._quadrics.take(point, axis=1), steps) + self._quadrics[9][ahead]
        costs = np.maximum(costs, blemishes) + SHORT_EDGES_FIRST * lengths
        cost, edge = least_of_each(point, costs, count)
        rank = min(moves, int(np.isfinite(cost).sum())) - 1
        if rank < 0:
            return cost, edge, cost

        # Looking at the triangles that a move leaves can only raise its cost, after which another may be the best.
        checked = np.zeros(len(point), bool)
        for _ in range(TRIES):
            pending = (cost <= np.partition(cost, rank)[rank]) & ~checked[edge]
            corners, points = np.flatnonzero(pending[point]), np.flatnonzero(pending)
            if len(points) <= rank // 16:
                break
            harm, smear = self._inspect(fan, corners, ahead[edge], lengths[edge])
            tried = edge[points]
            costs[tried] = np.maximum(costs[tried], np.maximum(harm[points], smear[points]))
            blemishes[tried] = np.maximum(blemishes[tried], smear[points])
            checked[tried] = True
            least, where = least_of_each(point[corners], costs[corners], count)
            cost[points], edge[points] = least[points], corners[where[points]]
        allowed = (cost <= np.partition(cost, rank)[rank]) & checked[edge]
        if not allowed.any():
            cost, edge = least_of_each(point, np.where(checked, costs, np.float32(np.inf)), count)
            allowed = cost <= np.partition(cost, rank // 4)[rank // 4]
        return np.where(allowed, cost, np.float32(np.inf)), ahead[edge], blemishes[edge]

    def _turns(self, fan: tuple[Ints, Ints, Ints]) -> Floats:
        """How the normal changes along each half-edge."""
        assert self._normals is not None and self._welded.normals is not None
        if len(self._wedges):
            at = self._welded.normals.take(self._wedges[-1], axis=1)
        else:
            at = self._normals.take(self._triangles, axis=1)
        turns: Floats = (at[:, NEXT] - at).reshape(3, -1)
        return turns

    def _inspect(
        self, fan: tuple[Ints, Ints, Ints], corners: Ints, target: Ints, length: Floats
    ) -> tuple[Floats, Floats]:
        """Per point, what its move does to the shape and to the paint of the triangles at `corners`."""
        point, ahead, behind = (column[corners] for column in fan)
        goal = target[point]
        stays = np.flatnonzero((ahead != goal) & (behind != goal))
        owner = point[stays]
        origin = self._points.take(owner, axis=1)
        after = np.array([self._points.take(column[stays], axis=1) for column in (goal, ahead, behind)]) - origin
        old, new = cross(after[1], after[2]), cross(after[1] - after[0], after[2] - after[0])
        old_area, new_area = np.sqrt(dot(old, old)), np.sqrt(dot(new, new))
        folds = (dot(old, new) < TURN_COSINE * old_area * new_area) | (new_area < 1e-3 * old_area)
        harm = np.zeros(len(target), np.float32)
        harm[owner[folds]] = length[owner[folds]]
        painted = self._welded.uvs is not None or self._welded.colors is not None
        if not (painted or CAREFUL):
            return harm, np.zeros_like(harm)

        weights = nearest_weights(np.zeros_like(origin), after)
        gap = blend(weights, after)
        gaps, nearest = dot(gap, gap), length.copy()
        np.minimum.at(nearest, owner, gaps)
        if not painted:
            return np.maximum(harm, nearest), np.zeros_like(harm)

        # How far it now is from the point to a place that is painted as the point was, on each side of any seam.
        paint = self._wedges[0] if len(self._wedges) else self._rows[self._triangles]
        own, paint_ahead, paint_behind = (paint[turn].ravel()[corners] for turn in ([0, 1, 2], NEXT, PREVIOUS))
        moved = _carry(point, own, (ahead == goal, paint_ahead), (behind == goal, paint_behind), len(target))
        for values, scale in ((self._welded.uvs, 1.0), (self._welded.colors, COLOR_WEIGHT**2 * length[owner])):
            if values is not None:
                at = np.array([values.take(rows[stays], axis=1) for rows in (moved, paint_ahead, paint_behind)])
                change = blend(weights, at - values.take(own[stays], axis=1))
                gaps += scale * dot(change, change)
        sides, side = renumber(own)
        best = np.empty(len(sides), np.float32)
        best[side] = length[point]
        np.minimum.at(best, side[stays], gaps)
        smear = np.zeros_like(harm)
        np.maximum.at(smear, point, best[side] - nearest[point])
        return np.maximum(harm, nearest), smear

    def _move(self, fan: tuple[Ints, Ints, Ints], movers: Mask, target: Ints) -> bool:
        """Carry out the moves, unless they would leave nothing."""
        size, count = len(self), len(movers)
        corners = np.flatnonzero(movers[fan[0]])
        point, ahead, behind = (column[corners] for column in fan)
        goal, triangle = target[point], corners % size
        left, right = ahead == goal, behind == goal
        dies = left | right
        keep = np.ones(size, bool)
        keep[triangle[dies]] = False
        if not keep.any():
            return False

        # A dying triangle's place is taken by the one across its other edge at the point that moves.
        for dying, far, near in ((left, behind, ahead), (right, ahead, behind)):
            spoke, heir = np.full(count, -1), np.full(count, -1)
            spoke[point[dying]] = far[dying]
            for takes in (~dies, ~dies & (near == spoke[point])):
                heir[point[takes]] = triangle[takes]
            found = np.flatnonzero(dying & (heir[point] >= 0))
            self._heir[self._alive[triangle[found]]] = self._alive[heir[point[found]]]

        for rows in self._wedges:
            ends = (left, rows[NEXT].ravel()[corners]), (right, rows[PREVIOUS].ravel()[corners])
            rows.put(corners, _carry(point, rows.take(corners), *ends, count))
        self._triangles.put(corners, goal)
        kept = np.flatnonzero(keep)
        self._triangles, self._wedges = self._triangles.take(kept, axis=1), self._wedges.take(kept, axis=2)
        self._alive = self._alive[kept]

        start = np.flatnonzero(movers)
        end = target[start]
        steps = self._points.take(end, axis=1) - self._points.take(start, axis=1)
        for row, values in zip(
            self._quadrics, quadrics.shifted(self._quadrics.take(start, axis=1), steps), strict=True
        ):
            np.add.at(row, end, values)
        np.maximum.at(self._toll, end, self._toll[start])
        return True


def _carry(point: Ints, own: Ints, left: tuple[Mask, Ints], right: tuple[Mask, Ints], count: int) -> Ints:
    """The attribute rows of moving corners: the target's, where a dying triangle joins the two, else their own."""
    moved = own
    for dying, theirs in (left, right):
        before, after = np.full(count, -1, own.dtype), np.zeros(count, own.dtype)
        before[point[dying]], after[point[dying]] = own[dying], theirs[dying]
        moved = np.where(own == before[point], after[point], moved)
    return moved


def _apart(cost: Floats, start: Ints, end: Ints) -> Mask:
    """Choose points of finite cost, the cheaper first, such that no edge joins two of them (Luby, 1986)."""
    waiting = np.isfinite(cost)
    both = np.flatnonzero(waiting[start] & waiting[end])
    start, end = start[both], end[both]
    first = (cost[start] < cost[end]) | ((cost[start] == cost[end]) & (start < end))
    better, worse = np.where(first, start, end), np.where(first, end, start)
    chosen = np.zeros(len(cost), bool)
    for _ in range(6):
        winners = waiting.copy()
        winners[worse] = False
        chosen |= winners
        waiting &= ~winners
        waiting[worse[winners[better]]] = False
        if not waiting.any():
            break
        both = np.flatnonzero(waiting[better] & waiting[worse])
        better, worse = better[both], worse[both]
    return chosen
