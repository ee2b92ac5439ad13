"""Splitting a mesh's primitives into a tree of compact regions of equal size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from frusta.lod.vectors import Floats, Ints, Mask


@dataclass(eq=False)
class Region:
    """A node of a partition's tree, which holds the points `order[start:stop]`."""

    start: int
    stop: int
    children: tuple[Region, ...] = ()

    def leaves(self) -> list[Region]:
        """The regions below this one that have no children, in order."""
        return [leaf for child in self.children for leaf in child.leaves()] or [self]


def partition(centres: Floats, leaf_size: int) -> tuple[Ints, Region]:
    """Split points into leaves of at most `leaf_size`, under inner regions of about four children.

    Returns the points' numbers leaf by leaf, rising within each leaf, and the root.
    """
    order = np.arange(centres.shape[1])

    def divide(start: int, stop: int, leaves: int, parts: int) -> list[Region]:
        if leaves == 1:
            return [Region(start, stop)]
        if parts == 1:
            return [Region(start, stop, tuple(divide(start, stop, leaves, _fan_out(leaves))))]
        left_leaves = leaves * (parts // 2) // parts
        middle = start + (stop - start) * left_leaves // leaves
        rows = order[start:stop]
        sample = centres[:, rows[:: max(1, len(rows) // 509) | 1]].astype(np.float64)
        left = _lowest(centres[int(sample.var(axis=1).argmax())][rows], middle - start)
        order[start:stop] = np.concatenate([rows[left], rows[~left]])
        return divide(start, middle, left_leaves, parts // 2) + divide(
            middle, stop, leaves - left_leaves, parts - parts // 2
        )

    return order, divide(0, len(order), max(1, -(-len(order) // leaf_size)), 1)[0]


def _fan_out(leaves: int) -> int:
    """The number of a region's children: four, except at a root whose count of leaves is far from a power of four."""
    below = 4 ** max(0, int(np.log2(leaves / 1.5) // 2))
    return max(2, round(leaves / below))


def _lowest(values: Floats, count: int) -> Mask:
    """Mark the `count` lowest values. Ties go by position, so the result does not depend on the sort's algorithm."""
    pivot = np.partition(values, count)[count]
    chosen: Mask = values < pivot
    chosen[np.flatnonzero(values == pivot)[: count - np.count_nonzero(chosen)]] = True
    return chosen
