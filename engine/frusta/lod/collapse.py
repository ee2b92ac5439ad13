"""Simplifying a surface by passes of half-edge collapses, each of which moves a point onto a neighbour.

A pass finds every point's cheapest collapse and carries out a set of them in which no two points are neighbours, so
they cannot interfere and all of it is array work. Costs are squared lengths. Only a locked point is forbidden to
move: a collapse that folds a triangle or distorts UVs or colours costs as much as the damage is large. So a mesh can
always be simplified further, and parts vanish once they are small enough.
"""

from collections.abc import Callable, Iterable

import numpy as np

from frusta.lod import quadrics
from frusta.lod.surface import PAINT, POINT, WIDTH, WeldedMesh, WeldedSurface, isolation, twins
from frusta.lod.vectors import (
    NEXT,
    PREVIOUS,
    TINY,
    Floats,
    Ints,
    Mask,
    blend,
    cross,
    distance_to,
    dot,
    gather,
    least_of_each,
    nearest_weights,
    renumber,
)

#: The error charged for moving an open border, where another mesh may join on. At one pixel, borders therefore stay
#: exact until the whole mesh is under 64 pixels wide.
BORDER_ERROR = WIDTH / 64
#: A change of normal or colour by 1 along an edge counts as this fraction of the edge's length.
NORMAL_WEIGHT = 0.05
COLOR_WEIGHT = 1.0
#: A triangle whose normal turns to below this cosine has folded, which costs the edge's whole length.
TURN_COSINE = 0.25
TURN_WEIGHT = 0.05  # for a lesser turn
SHORT_EDGES_FIRST = 1e-6  # breaks ties on flat ground
TRIES = 2  # rounds of checking all candidates, on a surface of at most SMALL_TRIANGLES
SMALL_TRIANGLES = 600
LENIENCE = 1.25  # a checked collapse may cost this many times the pass's limit

#: For every corner of every triangle: its point, the next point of the triangle and the previous one.
Corners = tuple[Ints, Ints, Ints]


class Simplifier:
    """A surface that is being simplified, one pass for each call of `step`.

    Attributes
    ----------
    estimate
        The highest cost of a collapse so far, as a length. It ranks levels, and is not a bound.
    attribute_error
        The worst error so far that a distance between surfaces does not show: in UVs, colours, normals or an open
        border. It is a length too.
    """

    def __init__(self, welded: WeldedMesh, surface: WeldedSurface, is_locked: Callable[[Ints], Mask]) -> None:
        self._welded, self._source = welded, surface.source
        self._rows, self._triangles = renumber(surface.rows[POINT])
        self._wedges = surface.rows[1:].copy()  # the corners' PAINT and SHADE rows
        self._points = gather(welded.points, self._rows)
        self._normals = self._points if welded.normals is None else gather(welded.normals, self._rows)
        self._checked_costs = np.zeros(self._triangles.shape, np.float32)  # as `check` last found them
        self._alive = np.arange(len(surface))
        self._successor = np.arange(len(surface))
        self._isolation_squared: Floats | None = None
        self.estimate = self.attribute_error = 0.0

        twin, alone = twins(self._triangles)
        seams = np.zeros(len(twin), bool)
        if len(self._wedges):
            paint = surface.rows[PAINT]
            seams = paint[NEXT].ravel() != paint[PREVIOUS].ravel()[twin]
            seams |= seams[twin]
        # Deformation sensitive decimation (Mohr and Gleicher, 2003): the rest shape and each pose have their quadrics.
        shapes = [self._points, *(welded.poses.mixed(self._points, self._rows) if welded.poses else ())]
        self._shapes = [(shape, quadrics.plane_quadrics(shape, self._triangles, twin, seams)) for shape in shapes]
        self._min_cost = np.zeros(len(self._rows), np.float32)
        for ends in (NEXT, PREVIOUS):
            self._min_cost[self._triangles[ends].ravel()[alone]] = BORDER_ERROR**2
        self._min_cost[is_locked(self._rows)] = np.inf
        scrambled = np.arange(len(self._rows), dtype=np.uint32) * np.uint32(0x9E3779B1)
        scrambled = (scrambled ^ scrambled >> np.uint32(15)) * np.uint32(0x85EBCA6B)
        self._jitter = (1 + scrambled / 2.0**34).astype(np.float32)

    def __len__(self) -> int:
        return len(self._alive)

    @property
    def pinned(self) -> int:
        """How many points are locked or on an open border. Each keeps about one triangle from being removed."""
        return int(np.count_nonzero(self._min_cost))

    def snapshot(self) -> tuple[WeldedSurface, Ints]:
        """The present surface, and each original triangle's successor: a present triangle that lies near it."""
        while not np.array_equal(jumped := self._successor[self._successor], self._successor):
            self._successor = jumped
        place = np.zeros(len(self._successor), np.intp)
        place[self._alive] = np.arange(len(self))
        rows = np.concatenate([self._rows[self._triangles][None].astype(np.int32), self._wedges])
        return WeldedSurface(rows, self._source[self._alive]), place[self._successor]

    def step(self, moves: int) -> bool:
        """Of the `moves` cheapest collapses, carry out a set that share no edge. Return False if no more can be."""
        all_corners = point, ahead, _ = (
            self._triangles.ravel(),
            self._triangles[NEXT].ravel(),
            self._triangles[PREVIOUS].ravel(),
        )
        count = len(self._rows)
        costs, attribute_costs, lengths = self._edge_costs(all_corners)
        cost, edge = least_of_each(point, costs, count)
        rank = min(moves, int(np.isfinite(cost).sum())) - 1
        if rank < 0:
            return False
        checked = np.zeros(len(point), bool)

        def check(pending: Mask) -> None:
            """Raise the costs of these points' best collapses by what those do to the triangles that remain."""
            corners, points = np.flatnonzero(pending[point]), np.flatnonzero(pending)
            shape_cost, paint_cost = self._inspect(all_corners, corners, ahead[edge], lengths[edge])
            tried = edge[points]
            costs[tried] = np.maximum(costs[tried], np.maximum(shape_cost[points], paint_cost[points]))
            attribute_costs[tried] = np.maximum(attribute_costs[tried], paint_cost[points])
            checked[tried] = True
            self._checked_costs.put(tried, costs[tried])

        # On a small surface a pass costs the same however little it does, so all candidates are checked. On a large
        # one only those about to move are, and one that turns out to cost more waits for the next pass.
        for _ in range(TRIES if len(self) <= SMALL_TRIANGLES else 0):
            pending = (cost <= np.partition(cost, rank)[rank]) & ~checked[edge]
            if not pending.any():
                break
            check(pending)
            cost, edge = least_of_each(point, costs, count)
        limit = np.partition(cost, rank)[rank]
        movers = _independent_set(np.where(cost <= limit, cost * self._jitter, np.float32(np.inf)), point, ahead)
        if (pending := movers & ~checked[edge]).any():
            check(pending)
            movers &= costs[edge] <= LENIENCE * limit
        if not movers.any():
            return True
        if not self._move(all_corners, movers, ahead[edge]):
            return False
        self.estimate = max(self.estimate, float(np.sqrt(costs[edge[movers]].max())))
        self.attribute_error = max(self.attribute_error, float(np.sqrt(attribute_costs[edge[movers]].max())))
        return True

    def _edge_costs(self, all_corners: Corners) -> tuple[Floats, Floats, Floats]:
        """For each half-edge: a lower bound on its collapse's cost, the attributes' share, and its squared length."""
        point = all_corners[0]
        steps = _along_edges(gather(self._points, self._triangles))
        lengths = dot(steps, steps)
        attribute_costs = self._min_cost[point]
        if self._welded.normals is not None:
            shade = self._wedges[-1] if len(self._wedges) else self._triangles
            turns = _along_edges(gather(self._welded.normals if len(self._wedges) else self._normals, shade))
            attribute_costs = np.maximum(attribute_costs, NORMAL_WEIGHT**2 * dot(turns, turns) * lengths)
        costs = attribute_costs
        for shape, sums in self._shapes:
            if shape is not self._points:
                steps = _along_edges(gather(shape, self._triangles))
            costs = np.maximum(costs, quadrics.evaluate(gather(sums, point), steps) + sums[9][all_corners[1]])
        return np.maximum(costs + SHORT_EDGES_FIRST * lengths, self._checked_costs.ravel()), attribute_costs, lengths

    def _inspect(self, all_corners: Corners, corners: Ints, target: Ints, length: Floats) -> tuple[Floats, Floats]:
        """Per point, the cost of its collapse to the shape, and to the UVs and colours, of the triangles round it."""
        point, ahead, behind = (column[corners] for column in all_corners)
        goal = target[point]
        stays = np.flatnonzero((ahead != goal) & (behind != goal))
        owner = point[stays]
        origin = gather(self._points, owner)
        after = np.array([gather(self._points, column[stays]) for column in (goal, ahead, behind)]) - origin
        old, new = cross(after[1], after[2]), cross(after[1] - after[0], after[2] - after[0])
        old_area, new_area = np.sqrt(dot(old, old)), np.sqrt(dot(new, new))
        cosine = (dot(old, new) + TINY) / (old_area * new_area + TINY)
        folds = (cosine < TURN_COSINE) | (new_area < 1e-3 * old_area)
        shape_cost = np.zeros(len(target), np.float32)
        np.maximum.at(
            shape_cost, owner, np.where(folds, np.float32(1), TURN_WEIGHT * (1 - cosine) ** 2) * length[owner]
        )

        if painted := self._welded.uvs is not None or self._welded.colors is not None:
            weights = nearest_weights(np.zeros_like(origin), after)
            gaps = dot(gap := blend(weights, after), gap)
        else:
            gaps = distance_to(np.zeros_like(origin), after) ** 2
        nearest = length.copy()
        np.minimum.at(nearest, owner, gaps)
        if (bare := np.flatnonzero(np.bincount(owner, minlength=len(target))[point] == 0)).size:
            # Nothing is left around these, so they may be the last of a part that has no other near it.
            for ends in (point, ahead, behind):
                np.maximum.at(shape_cost, point[bare], self._isolation()[ends[bare]])
        if not painted:
            return np.maximum(shape_cost, nearest), np.zeros_like(shape_cost)

        # How far it now is from the point to a place with its former UVs and colour, on each side of any seam.
        paint = self._wedges[0] if len(self._wedges) else self._rows[self._triangles]
        own, paint_ahead, paint_behind = (paint.take(corners + turn * len(self), mode="wrap") for turn in range(3))
        left, right = np.flatnonzero(ahead == goal), np.flatnonzero(behind == goal)
        moved = _moved_wedges(point, own, [(left, paint_ahead[left]), (right, paint_behind[right])], len(target))

        def around(values: Floats) -> Floats:
            at = np.array([gather(values, rows[stays]) for rows in (moved, paint_ahead, paint_behind)])
            relative: Floats = at - gather(values, own[stays])
            return relative

        if self._welded.uvs is not None:
            uvs = around(self._welded.uvs)
            change = blend(weights, uvs)
            # Where the texture is denser than usual, the same change of UV is a shorter slide.
            reach, span = dot(after[1:], after[1:]).sum(axis=0), dot(uvs[1:], uvs[1:]).sum(axis=0)
            gaps += dot(change, change) * (reach / (np.maximum(reach, span) + TINY))
        if self._welded.colors is not None:
            change = blend(weights, around(self._welded.colors))
            gaps += dot(change, change) * COLOR_WEIGHT**2 * length[owner]
        sides, side = renumber(own)
        best = np.empty(len(sides), np.float32)
        best[side] = length[point]
        np.minimum.at(best, side[stays], gaps)
        paint_cost = np.zeros_like(shape_cost)
        np.maximum.at(paint_cost, point, best[side] - nearest[point])
        return np.maximum(shape_cost, nearest), paint_cost

    def _move(self, all_corners: Corners, movers: Mask, target: Ints) -> bool:
        """Carry out the moves, unless they would leave nothing."""
        size, count = len(self), len(movers)
        corners = np.flatnonzero(movers[all_corners[0]])
        point, ahead, behind = (column[corners] for column in all_corners)
        goal, triangle = target[point], corners % size
        left, right = ahead == goal, behind == goal
        dies = left | right
        keep = np.ones(size, bool)
        keep[triangle[dies]] = False
        if not keep.any():
            return False

        # A removed triangle's successor is the one across its other edge at the point that moves.
        sides, stays = (np.flatnonzero(left), np.flatnonzero(right)), np.flatnonzero(~dies)
        owner, survivor = point[stays], triangle[stays]
        for dying, far, near in zip(sides, (behind, ahead), (ahead, behind), strict=True):
            spoke, successor = np.full(count, -1), np.full(count, -1)
            spoke[point[dying]] = far[dying]
            across = np.flatnonzero(near[stays] == spoke[owner])
            successor[owner] = survivor
            successor[owner[across]] = survivor[across]
            found = dying[successor[point[dying]] >= 0]
            self._successor[self._alive[triangle[found]]] = self._alive[successor[point[found]]]

        for rows in self._wedges:
            ends = [(side, rows.take(corners[side] + turn * size, mode="wrap")) for turn, side in enumerate(sides, 1)]
            rows.put(corners, _moved_wedges(point, rows.take(corners), ends, count))
        self._triangles.put(corners, goal)
        for row in self._checked_costs:
            row[triangle] = 0
        kept = np.flatnonzero(keep)
        self._triangles, self._wedges = gather(self._triangles, kept), gather(self._wedges, kept)
        self._alive, self._checked_costs = self._alive[kept], gather(self._checked_costs, kept)

        start = np.flatnonzero(movers)
        end = target[start]
        for shape, sums in self._shapes:
            steps = gather(shape, end) - gather(shape, start)
            for row, values in zip(sums, quadrics.shifted(gather(sums, start), steps), strict=True):
                np.add.at(row, end, values)
        np.maximum.at(self._min_cost, end, self._min_cost[start])
        if self._isolation_squared is not None:
            np.maximum.at(self._isolation_squared, end, self._isolation_squared[start])
        return True

    def _isolation(self) -> Floats:
        if self._isolation_squared is None:
            self._isolation_squared = isolation(self._points, self._triangles) ** 2
        return self._isolation_squared


def _along_edges(values: Floats) -> Floats:
    """How (K, corner, T) values change along each half-edge."""
    change = np.empty_like(values)
    np.subtract(values[:, 1:], values[:, :2], out=change[:, :2])
    np.subtract(values[:, 0], values[:, 2], out=change[:, 2])
    return change.reshape(len(values), -1)


def _moved_wedges(point: Ints, own: Ints, ends: Iterable[tuple[Ints, Ints]], count: int) -> Ints:
    """The attribute rows of moving corners: the target's, where a removed triangle joins the two, else their own.

    `ends` has, for each side of the edges, the corners of the removed triangles and the target's rows in those.
    """
    moved = own
    for dying, theirs in ends:
        before, after = np.full(count, -1, own.dtype), np.zeros(count, own.dtype)
        before[point[dying]], after[point[dying]] = own[dying], theirs
        moved = moved + (own == before[point]) * (after[point] - moved)
    return moved


def _independent_set(cost: Floats, start: Ints, end: Ints) -> Mask:
    """Choose points of finite cost, the cheaper first, such that no edge joins two of them (Luby, 1986)."""
    waiting = np.isfinite(cost)
    both = np.flatnonzero(waiting[start] & waiting[end])
    start, end = start[both], end[both]
    ours, theirs = cost[start], cost[end]
    better = end + ((ours < theirs) | ((ours == theirs) & (start < end))) * (start - end)
    worse = start + end - better
    chosen = np.zeros(len(cost), bool)
    for _ in range(6):
        winners = waiting.copy()
        winners[worse] = False
        chosen |= winners
        waiting &= ~winners
        waiting[worse.compress(winners[better])] = False
        if not waiting.any():
            break
        both = np.flatnonzero(waiting[better] & waiting[worse])
        better, worse = better[both], worse[both]
    return chosen
