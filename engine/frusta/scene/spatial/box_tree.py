"""A bounding volume hierarchy that follows edits, and that many rays descend together.

The tree is complete and eight wide, so it needs no pointers: box `i` of a level holds boxes `8 i` to `8 i + 7` of the
level below. A box is six float32s, minus its low corner and then its high corner, so that a union is a maximum. NaN
stands for no box.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.columns import grown

_WIDTH = 8
_SMALL = 512  # a tree of up to this many items is sorted only when many rays come at once
_BLOCK = 1024  # nodes tested at a time, so that the temporaries stay in cache
_CROWD = 1024  # with more pairs of a ray and a node than this, the farther ones wait, and may be spared
_MOST_PAIRS = 1 << 16  # bounds the memory of a search
_UNTURNED = np.eye(3).tobytes()
_ROUNDING = 1e-6  # boxes and rays are widened by this share of their coordinates, which covers float32's errors


class Sweeps(NamedTuple):
    """Boxes that move along rays. A plain ray's box has no size."""

    numbers: Array  # (N,) each one's place in the query
    vectors: Array  # (N, 3, 3) the origin, the direction, and half the box's size

    def take(self, rows: Array) -> "Sweeps":
        """A selection of them."""
        return Sweeps(self.numbers.take(rows), self.vectors.take(rows, axis=0))

    def into(self, matrices: Array) -> "Sweeps":
        """The same in the spaces of (N or 1, 4, 4) world-from-local matrices. Distances along them stay the world's."""
        axes, vectors = matrices[:, :3, :3], self.vectors.copy()
        vectors[:, 0] -= matrices[:, :3, 3]
        if len(axes) == 1 and axes.tobytes() == _UNTURNED:
            return Sweeps(self.numbers, vectors)
        try:
            inverse = np.linalg.inv(axes)
        except np.linalg.LinAlgError:
            singular = np.linalg.det(axes)[:, None, None] == 0
            inverse = np.where(singular, np.nan, np.linalg.inv(np.where(singular, np.eye(3), axes)))
        local = vectors @ inverse.mT
        local[:, 2] = np.einsum("...ij,...j->...i", np.abs(inverse), vectors[:, 2])
        sound = np.einsum("nij,nij->n", axes, axes) * np.einsum("nij,nij->n", inverse, inverse) < 1e16
        if not sound.all():  # there is no way into a flattened space, so all that it holds must be tried
            local[np.broadcast_to(~sound, len(local))] = np.array([[0], [1], [np.inf]])
        return Sweeps(self.numbers, local)


class LeafTable:
    """Where each item was last put in its tree. Trees that have no item in common can share one."""

    def __init__(self) -> None:
        self.leaves = np.zeros(1, np.int32)


class BoxTree:
    """Numbered items with their boxes.

    An item that moves a little keeps its leaf. New items, and those that go far, would loosen the tree, so they go to
    a smaller one, `_late`, which is merged in when it has grown to an eighth of the size.
    """

    _levels: list[Array]  # from the leaves up, (nodes, 6, _WIDTH) boxes; an unsorted tree has only its leaves
    _items: Array  # of the leaves; -1 for none
    _count: int
    _room: Array  # for each node of the lowest level, the box within which its items may move
    _late: "BoxTree | None"
    _extent: Array  # round everything, `_late` included
    _free_path: float | None  # how far a ray is likely to go between two items

    def __init__(self, table: LeafTable | None = None) -> None:
        self._table = table or LeafTable()
        self._origin = np.zeros(3)
        self._fill(np.empty(0, np.int32), np.empty((0, 6), np.float32))

    def __len__(self) -> int:
        return self._count + (len(self._late) if self._late else 0)

    @property
    def bounds(self) -> Array:
        """A (2, 3) box round all items. It is tight after a rebuild, and only grows until the next."""
        box: Array = self._extent.reshape(2, 3) * [[-1], [1]] + self._origin
        return box

    def update(self, items: Array, low: Array, high: Array) -> bool:
        """Add distinct items, or give them new boxes. Return whether `bounds` has changed."""
        if not len(items):
            return False
        if was_empty := not len(self):
            sample = low[:: len(low) // 64 + 1]
            middle = np.sort(sample, axis=0)[len(sample) // 2]
            self._origin = np.where(np.abs(middle) < 1e9, middle, 0)  # or it is where unused things are parked
        boxes, before = self._encode(low, high), self._extent
        self._update(items, boxes)
        self._extent = np.fmax(self._extent, _union(boxes))
        return was_empty or self._extent.tobytes() != before.tobytes()

    def remove(self, items: Array) -> None:
        """Remove those of some distinct items that are here."""
        leaves, here = self._find(items)
        self._clear(leaves[here])
        if self._late:
            self._late.remove(items[~here])
        if self._count * 4 < len(self._items) - _SMALL:
            extent = self._extent
            self._fill(*self._contents())
            self._extent = extent

    def refitted(self, low: Array, high: Array) -> "BoxTree":
        """A tree of the same shape, for new boxes of the items 0 to N - 1. It must not be edited."""
        items, tree = self._contents()[0], BoxTree(self._table)
        tree._origin = low[0]
        tree._lay_out(items, tree._encode(low, high).take(items, axis=0))
        tree._stack_levels()
        return tree

    def search(self, sweeps: Sweeps, limits: Array, crowd: int = _CROWD) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the items whose boxes the sweeps meet: which sweep, the item, and the distance to its box.

        A sweep goes as far as its number's entry in `limits`, which the caller may lower between batches. Of more than
        `crowd` items, the nearer come first.
        """
        if self._count:
            yield from self._descend(sweeps, limits, crowd)
        if self._late:  # second, as the larger tree is the likelier to cut the sweeps short
            yield from self._late.search(sweeps, limits, crowd)

    def below(self, points: Array, normals: Array, world_from_tree: Array) -> Array:
        """The sorted items whose boxes reach to or below each of some planes, given as (P, 3) points and normals."""
        found = [self._late.below(points, normals, world_from_tree)] if self._late else []
        local = normals @ world_from_tree[:3, :3]
        lifts = ((world_from_tree[:3, 3] - points) * normals).sum(axis=1) + local @ self._origin
        weights = np.concatenate([np.maximum(local, 0), np.maximum(-local, 0)], axis=1)
        nodes = np.arange(len(self._levels[-1]))
        for level in reversed(self._levels):
            boxes = level[nodes := nodes[nodes < len(level)]]
            depths = weights @ boxes + _ROUNDING * (np.abs(weights) @ np.abs(boxes))
            which, lanes = (depths >= lifts[:, None]).all(axis=1).nonzero()
            nodes = nodes[which] * _WIDTH + lanes
        return np.sort(np.concatenate([*found, self._items[nodes]]))

    def _descend(self, sweeps: Sweeps, limits: Array, crowd: int) -> Iterator[tuple[Array, Array, Array]]:
        count = len(sweeps.numbers)
        if len(self._levels) == 1 and len(self._levels[0]) * count > 2048 and self._count > _WIDTH:
            self._fill(*self._contents(), sort=True)
        # A few rays skip the top levels: a step costs NumPy more than some hundred boxes do.
        level = len(self._levels) - 1
        while level and len(self._levels[level - 1]) * count <= 64:
            level -= 1
        which, nodes = np.divmod(np.arange(count * len(self._levels[level])), len(self._levels[level]))
        slabs, near, stride = self._slabs(sweeps, limits), np.zeros(len(which), np.float32), 1.0
        waiting: list[tuple[int, Array, Array, Array, float]] = []
        while True:
            if len(which) > (min(_CROWD, 96 * count) if level >= 0 else crowd):
                now = self._nearest(sweeps, which, near, stride)
                if not now.all():
                    waiting.append((level, which[~now], nodes[~now], near[~now], 4 * stride))
                    which, nodes, near = which[now], nodes[now], near[now]
            if len(which) > _MOST_PAIRS:
                waiting.append((level, which[_MOST_PAIRS:], nodes[_MOST_PAIRS:], near[_MOST_PAIRS:], stride))
                which, nodes, near = which[:_MOST_PAIRS], nodes[:_MOST_PAIRS], near[:_MOST_PAIRS]
            if len(which) and level >= 0:
                which, nodes, near = _children_met(self._levels[level], slabs, which, nodes)
                level -= 1
                continue
            if len(which):
                yield which, self._items.take(nodes), near
            if not waiting:
                return
            level, which, nodes, near, stride = waiting.pop()
            slabs[12] = limits.take(sweeps.numbers)
            alive = near <= slabs[12].take(which)
            which, nodes, near = which[alive], nodes[alive], near[alive]

    def _slabs(self, sweeps: Sweeps, limits: Array) -> Array:
        """(13, N): what to subtract from a box, what to multiply that by for distances to its sides, and the limit."""
        origins, directions, halves = sweeps.vectors.transpose(1, 2, 0)
        origins = origins - self._origin[:, None]
        halves = halves + _ROUNDING * np.abs(origins).sum(axis=0)
        inverse = 1 / directions
        rows = [-(origins + halves), origins - halves, -inverse, inverse, limits.take(sweeps.numbers)[None]]
        return np.concatenate(rows, dtype=np.float32)

    def _nearest(self, sweeps: Sweeps, which: Array, near: Array, stride: float) -> Array:
        """Which pairs lie within `stride` mean free paths of the nearest pair of their sweep."""
        if self._free_path is None:
            items, cells = (_sizes(self._levels[level]) for level in (0, min(2, len(self._levels) - 1)))
            # A convex body's mean cross-section is a quarter of its surface.
            section = np.nanmean((items * items[[1, 2, 0]]).sum(axis=0)) / 2 * len(self._items)
            volume = np.nanmean(cells.prod(axis=0)) * len(self._levels[min(2, len(self._levels) - 1)]) * _WIDTH
            self._free_path = float(np.nan_to_num(volume / section + np.nanmean(items)))
        first, directions = np.full(len(sweeps.numbers), np.inf, np.float32), sweeps.vectors[:, 1]
        np.minimum.at(first, which, near)
        first += stride * self._free_path / np.sqrt(np.einsum("ij,ij->i", directions, directions))
        return ~(near > first.take(which))

    def _encode(self, low: Array, high: Array) -> Array:
        boxes = np.concatenate([self._origin - low, high - self._origin], axis=1, dtype=np.float32)
        boxes += _ROUNDING * np.abs(boxes) + 1e-30
        return np.minimum(boxes, 1e38, out=boxes)

    def _find(self, items: Array) -> tuple[Array, Array]:
        """The items' leaves, and whether they are in this tree at all."""
        leaves = self._table.leaves.take(items, mode="clip")
        return leaves, self._items.take(leaves, mode="clip") == items

    def _update(self, items: Array, boxes: Array) -> None:
        leaves, here = self._find(items)
        stays = here
        if len(self._levels) > 1:
            stays = here & (boxes <= self._room.take(leaves // _WIDTH, axis=0, mode="clip")).all(axis=1)
        if stays.all():
            self._write(leaves, boxes)
            return
        self._write(leaves[stays], boxes[stays])
        self._clear(leaves[here & ~stays])
        items, boxes = items[~stays], boxes[~stays]
        if self._count > _SMALL and len(items) <= self._count // 8:
            if self._late is None:
                self._late = BoxTree(self._table)
                self._late._origin = self._origin
            self._late._update(items, boxes)
            if len(self._late) > max(self._count // 8, _SMALL):
                self._fill(*self._contents())
            return
        if self._late:
            self._late.remove(items)
        others, their_boxes = self._contents()
        self._fill(np.concatenate([others, items], dtype=np.int32), np.concatenate([their_boxes, boxes]))

    def _write(self, leaves: Array, boxes: Array) -> None:
        nodes, lanes = np.divmod(leaves, _WIDTH)
        self._levels[0][nodes, :, lanes] = boxes
        if len(self._levels) > 1 and len(leaves) * 8 > self._count > _SMALL:
            self._stack_levels()
            return
        for level in self._levels[1:]:
            nodes, lanes = np.divmod(nodes, _WIDTH)
            if (boxes <= level[nodes, :, lanes]).all():
                break
            np.fmax.at(level, (nodes[:, None], np.arange(6), lanes[:, None]), boxes)

    def _clear(self, leaves: Array) -> None:
        self._levels[0][leaves // _WIDTH, :, leaves % _WIDTH], self._items[leaves] = np.nan, -1
        self._count -= len(leaves)

    def _contents(self) -> tuple[Array, Array]:
        used = self._items >= 0
        items, boxes = self._items[used], self._levels[0].mT.reshape(-1, 6).compress(used, axis=0)
        if not self._late:
            return items, boxes
        late_items, late_boxes = self._late._contents()
        return np.concatenate([items, late_items]), np.concatenate([boxes, late_boxes])

    def _fill(self, items: Array, boxes: Array, sort: bool = False) -> None:
        """Start again from these items."""
        extent = self._extent if sort else _union(boxes)  # a search must not change `bounds`
        if sort := sort or len(items) > _SMALL:
            order = _split_order(np.ascontiguousarray((boxes[:, 3:] - boxes[:, :3]).T))
            items, boxes = items.take(order), boxes.take(order, axis=0)
        self._lay_out(items, boxes)
        self._extent = extent
        self._table.leaves = grown(self._table.leaves, int(items.max(initial=0)) + 1)
        self._table.leaves[items] = np.arange(len(items))
        if sort:
            self._stack_levels()
            nodes = self._levels[1].mT.reshape(-1, 6)
            self._room = nodes + reduce(np.maximum, (nodes[:, :3] + nodes[:, 3:]).T)[:, None] / 2

    def _lay_out(self, items: Array, boxes: Array) -> None:
        self._levels = [_as_level(boxes)]
        self._items = np.full(len(self._levels[0]) * _WIDTH, -1, np.int32)
        self._items[: len(items)], self._count = items, len(items)
        self._late = self._free_path = None

    def _stack_levels(self) -> None:
        del self._levels[1:]
        while len(self._levels[-1]) > 1:
            self._levels.append(_as_level(reduce(np.fmax, self._levels[-1].transpose(2, 0, 1))))


def _children_met(level: Array, slabs: Array, which: Array, nodes: Array) -> tuple[Array, Array, Array]:
    """The slab test of sweeps against the boxes in their nodes: which sweep, which box, and how far away it is."""
    if len(nodes) > _BLOCK:
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(nodes), _BLOCK))
        found = [_children_met(level, slabs, which[block], nodes[block]) for block in blocks]
        which, nodes, near = map(np.concatenate, zip(*found, strict=True))
        return which, nodes, near
    rays = slabs.take(which, axis=1)[:, None]
    sides = np.subtract(level.take(nodes, axis=0).transpose(1, 2, 0), rays[:6], order="C")
    sides *= rays[6:12]
    near = np.maximum.reduce(np.minimum(sides[:3], sides[3:]), initial=0).ravel()
    far = np.minimum(np.minimum.reduce(np.maximum(sides[:3], sides[3:])), rays[12]).ravel()
    (met,) = (near <= far).nonzero()
    lanes = met // len(nodes)
    pairs = met - lanes * len(nodes)
    return which.take(pairs), nodes.take(pairs) * _WIDTH + lanes, near.take(met)


def _as_level(boxes: Array) -> Array:
    padded = np.full((max(-(-len(boxes) // _WIDTH), 1) * _WIDTH, 6), np.nan, np.float32)
    padded[: len(boxes)] = boxes
    return np.ascontiguousarray(padded.reshape(-1, _WIDTH, 6).mT)


def _union(boxes: Array) -> Array:
    extent: Array = np.fmax.reduce(np.ascontiguousarray(boxes.T), axis=1, initial=-np.inf)
    return extent


def _sizes(level: Array) -> Array:
    """(3, N) edge lengths of a sample of a level's boxes."""
    boxes = level[:: len(level) // 256 + 1].transpose(1, 0, 2).reshape(6, -1).astype(np.float64)
    sizes: Array = boxes[:3] + boxes[3:]
    return sizes


def _split_order(points: Array) -> Array:
    """The order of (3, N) points in which each aligned run of a power of two is halved across its longest side."""
    count = points.shape[1]
    order, size = np.arange(count), 1 << (count - 1).bit_length()
    while size > _WIDTH:
        whole = count // size * size
        for start, stop, width in ((0, whole, size), (whole, count, count - whole)):
            if stop > start and width > size // 2:
                runs = points[:, start:stop].reshape(3, -1, width)
                sample = np.ascontiguousarray(runs[:, :, :: max(width // 32, 1)].transpose(2, 0, 1))
                keys = runs[np.ptp(sample, axis=0).argmax(axis=0), np.arange(runs.shape[1])]
                moves = (keys.argpartition(size // 2, axis=1) + np.arange(start, stop, width)[:, None]).ravel()
                points[:, start:stop], order[start:stop] = points.take(moves, axis=1), order.take(moves)
        size //= 2
    return order
