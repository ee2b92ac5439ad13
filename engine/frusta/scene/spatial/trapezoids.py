"""Filling outlines with trapezoids. It needs no loops or nesting, so outlines may touch, cross and have holes."""

import numpy as np

from frusta.scene.base.values import Array

_MOST_ROUNDS = 6  # of splitting slabs where edges cross
_TOUCHING = 1e-7  # of the coordinates' size


def fill(edges: Array, shapes: Array) -> tuple[Array, Array]:
    """Cover what (N, 2, 2) directed edges run round, for each of their (N,) numbered shapes by itself.

    Even shapes are filled by the non-zero rule, and odd ones, whose edges may run either way, by the even-odd rule.
    Return (Q, 4, 2) corners, anticlockwise from the lower left, and each one's shape, in rising order.
    """
    rises = np.sign(edges[:, 1, 1] - edges[:, 0, 1]).astype(np.intp)
    edges = np.where(rises[:, None, None] < 0, edges[:, ::-1], edges)[rises != 0]
    shapes, rises = shapes[rises != 0], rises[rises != 0]
    if not len(edges):
        return np.empty((0, 4, 2)), shapes
    tolerances = _TOUCHING * np.abs(edges).max(axis=(1, 2))

    # Level lines through all ends and crossings part a shape into slabs, within which its edges keep their order.
    ys, owners = edges[:, :, 1].ravel(), shapes.repeat(2)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        levels, edge, slab = _slabs(ys, owners, len(edges))
        low, high = (_x_at(edges, edge, levels[slab + side]) for side in (0, 1))
        order = np.lexsort((low + high, slab))
        edge, slab, low, high = edge[order], slab[order], low[order], high[order]
        below, above = np.diff(low), np.diff(high)
        crossed = np.flatnonzero((np.diff(slab) == 0) & (np.minimum(below, above) < -tolerances[edge[1:]]))
        if not (len(crossed) and rounds_left):
            break
        start, end = levels[slab[crossed]], levels[slab[crossed] + 1]
        ys = np.append(ys, start + (end - start) * below[crossed] / (below[crossed] - above[crossed]))
        owners = np.append(owners, shapes[edge[crossed]])

    steps = np.where(shapes[edge] % 2, 1 - 2 * (np.arange(len(edge)) % 2), rises[edge])
    steps *= np.bincount(slab, steps)[slab] == 0  # a slab that runs through a gap in the outline has no inside
    inside = np.diff(np.cumsum(steps) != 0, prepend=False).nonzero()[0]
    left, right = inside[0::2], inside[1::2]
    wide = low[right] + high[right] - low[left] - high[left] > tolerances[edge[left]]
    left, right = left[wide], right[wide]

    # Those between the same two edges in successive slabs are one.
    order = np.lexsort((slab[left], edge[right], edge[left]))
    left, right = left[order], right[order]
    begins = np.ones(len(left), bool)
    begins[1:] = (np.diff(edge[left]) != 0) | (np.diff(edge[right]) != 0) | (np.diff(slab[left]) != 1)
    first, last = begins.nonzero()[0], np.roll(begins, -1).nonzero()[0]
    bottom, top = levels[slab[left[first]]], levels[slab[left[last]] + 1]
    columns = low[left[first]], bottom, low[right[first]], bottom, high[right[last]], top, high[left[last]], top
    shapes = shapes[edge[left[first]]]
    order = np.argsort(shapes, kind="stable")
    return np.column_stack(columns).reshape(-1, 4, 2)[order], shapes[order]


def _slabs(ys: Array, owners: Array, count: int) -> tuple[Array, Array, Array]:
    """Each shape's levels, and each pair of an edge and a slab that it spans. `ys` begins with the edges' ends."""
    order = np.lexsort((ys, owners))
    new = np.append(True, (np.diff(ys[order]) != 0) | (np.diff(owners[order]) != 0))
    level_of = np.empty(len(ys), np.intp)
    level_of[order] = np.cumsum(new) - 1
    first, last = level_of[: 2 * count].reshape(-1, 2).T
    edge = np.arange(count).repeat(last - first)
    return ys[order][new], edge, np.arange(len(edge)) + (last - np.cumsum(last - first))[edge]


def _x_at(edges: Array, rows: Array, y: Array) -> Array:
    x0, y0, x1, y1 = edges.reshape(-1, 4).take(rows, axis=0).T
    x: Array = x0 + (x1 - x0) * ((y - y0) / (y1 - y0))
    return x
