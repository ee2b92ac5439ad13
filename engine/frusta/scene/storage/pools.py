"""Allocators of rows, ranges of rows and ids."""

from array import array
from collections.abc import Callable
from copy import copy

import numpy as np

from frusta.errors import LimitError
from frusta.scene.base.values import UINT32_MAX, Array
from frusta.scene.storage.changes import Rows, as_slice


class RowPool:
    """An allocator of single rows. Freed ones are used again before the pool grows."""

    def __init__(self) -> None:
        #: Rows from here on have not been handed out.
        self.top = 0
        self.free = array("I")

    def __len__(self) -> int:
        return self.top - len(self.free)

    def top_after(self, count: int) -> int:
        """How many rows the columns must hold before `count` more are taken."""
        top = self.top + max(count - len(self.free), 0)
        if top >= UINT32_MAX:
            raise LimitError(f"a scene holds fewer than {UINT32_MAX:,} objects, and this would make {top:,}")
        return top

    def take_one(self) -> int:
        """Allocate one row."""
        if self.free:
            return self.free.pop()
        self.top += 1
        return self.top - 1

    def take(self, count: int) -> Rows:
        """Allocate `count` rows, in rising order."""
        reused = min(count, len(self.free))
        start, self.top = self.top, self.top + count - reused
        if not reused:
            return slice(start, self.top)
        rows = np.sort(np.frombuffer(self.free[-reused:], np.uint32))
        del self.free[-reused:]
        return as_slice(np.concatenate([rows, np.arange(start, self.top, dtype=np.uint32)]))

    def give(self, rows: Array) -> None:
        """Free rows."""
        self.free.frombytes(rows.astype(np.uint32).tobytes())

    def copy(self) -> "RowPool":
        """An independent copy."""
        duplicate = copy(self)
        duplicate.free = self.free[:]
        return duplicate


class RangePool:
    """An allocator of ranges of rows. A freed range is reused at the same length, which copies of a model share."""

    def __init__(self) -> None:
        self.top = 0
        self.free: dict[int, list[int]] = {}

    def take(self, lengths: Array) -> Array:
        """Allocate a range of each length, and return their first rows."""
        starts = np.empty(lengths.shape, np.int64)
        for length in np.unique(lengths).tolist():
            wanted, free = lengths == length, self.free.get(length, [])
            count = int(wanted.sum())
            reused = [free.pop() for _ in range(min(count, len(free)))]
            start, self.top = self.top, self.top + (count - len(reused)) * length
            starts[wanted] = np.concatenate([sorted(reused), np.arange(start, self.top, length)])
        return starts

    def give(self, starts: Array, lengths: Array) -> None:
        """Free ranges."""
        for start, length in zip(starts.tolist(), lengths.tolist(), strict=True):
            self.free.setdefault(length, []).append(start)

    def copy(self) -> "RangePool":
        """An independent copy."""
        duplicate = copy(self)
        duplicate.free = {length: list(starts) for length, starts in self.free.items()}
        return duplicate


class IdPool:
    """An allocator of ids. They count up from 1, so one is not seen again until four billion others have been used."""

    def __init__(self) -> None:
        self.next, self.end = 1, UINT32_MAX

    def take(self, count: int, in_use: Callable[[], Array]) -> int:
        """The first of `count` consecutive ids. When they run out, counting goes on in the widest unused gap."""
        if self.next + count > self.end:
            fences = np.concatenate([[0], np.sort(in_use()).astype(np.int64), [UINT32_MAX]])
            widest = int(np.diff(fences).argmax())
            first, end = int(fences[widest]) + 1, int(fences[widest + 1])
            if first + count > end:
                raise LimitError(f"the scene has no run of {count:,} unused ids left; add fewer objects at a time")
            self.next, self.end = first, end
        self.next += count
        return self.next - count

    def copy(self) -> "IdPool":
        """An independent copy."""
        return copy(self)


def rows_of_ranges(starts: Array, lengths: Array) -> Array:
    """All rows of some ranges, one range after another."""
    starts, lengths = starts.ravel().astype(np.int64), lengths.ravel().astype(np.int64)
    rows: Array = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    return rows
