"""Logs of which rows changed, so that any number of readers can each follow a scene at their own pace."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from frusta.scene.base.values import Array

#: Rows of a column: a slice, or an integer array.
Rows = slice | Array

_PENDING_LIMIT = 4096  # single rows gathered before they become an entry
_ENTRY_LIMIT = 256
_ROW_LIMIT = 1 << 20  # rows kept, apart from the newest entry's
_MERGE_LIMIT = 1 << 16
_NOTHING = np.empty(0, np.intp)


class _Entry(NamedTuple):
    end: int
    rows: Rows
    animated: bool


class ChangeLog:
    """A log of which rows of one column changed recently, in bounded memory.

    A reader keeps `head` as its cursor, and later passes that to `since`. The answer may include rows that did not
    change, but never leaves out one that did.
    """

    def __init__(self, head: int = 0) -> None:
        self._head = self._floor = head
        self._pending: list[int] = []
        self._entries: deque[_Entry] = deque()
        self._stored = 0

    @property
    def head(self) -> int:
        """The cursor that stands for the present moment. It rises with every change."""
        if self._pending:
            self._seal()
        return self._head

    def add(self, row: int) -> None:
        """Log one row."""
        pending = self._pending
        pending.append(row)
        if len(pending) > _PENDING_LIMIT:
            self._seal()

    def add_many(self, rows: Rows, *, animated: bool = False) -> None:
        """Log many rows. `animated` marks the steps of a playing clip, which `since` can leave out."""
        if isinstance(rows, slice):
            if rows.stop > rows.start:
                self._append(rows, animated)
        elif rows.size > 32 or (animated and rows.size):
            self._append(rows.astype(np.uint32).ravel(), animated)
        else:
            self._pending += rows.ravel().tolist()
            if len(self._pending) > _PENDING_LIMIT:
                self._seal()

    def add_sorted(self, rows: Array, *, animated: bool = False) -> None:
        """Log a sorted `intp` array without repeats that will never be written to. It is kept, not copied."""
        if len(rows):
            self._append(as_slice(rows), animated)

    def since(self, cursor: int, *, animated: bool = True) -> Rows | None:
        """The rows changed after `cursor`: a slice, a sorted array without repeats, or None for "all of them"."""
        if cursor == self.head:
            return _NOTHING
        if not self._floor <= cursor < self._head:
            return None
        parts = []
        for entry in reversed(self._entries):
            if entry.end <= cursor:
                break
            if animated or not entry.animated:
                parts.append(entry.rows)
        return _union(parts[::-1])

    def _seal(self) -> None:
        rows, self._pending = np.array(self._pending, np.uint32), []
        self._append(rows, False)

    def _append(self, rows: Rows, animated: bool) -> None:
        entries = self._entries
        self._head += 1
        while self._stored > _ROW_LIMIT:
            self._floor = self._pop().end
        if len(entries) >= _ENTRY_LIMIT:
            # Many small edits between two frames must not turn into "everything changed".
            old = [self._pop() for _ in range(_ENTRY_LIMIT // 2)]
            if sum(count_of(entry.rows) for entry in old) <= _MERGE_LIMIT:
                merged = indices_of(_union([entry.rows for entry in old])).astype(np.uint32)
                entries.appendleft(_Entry(old[-1].end, merged, False))
                self._stored += len(merged)
            else:
                self._floor = old[-1].end
        entries.append(_Entry(self._head, rows, animated))
        self._stored += 0 if isinstance(rows, slice) else len(rows)

    def _pop(self) -> _Entry:
        entry = self._entries.popleft()
        self._stored -= 0 if isinstance(entry.rows, slice) else len(entry.rows)
        return entry

    def __reduce__(self) -> tuple[Any, ...]:
        return ChangeLog, (self.head + 1,)


class Changes:
    """A scene's change logs: one for each column or list that a reader may keep a copy of."""

    def __init__(self) -> None:
        self.nodes = ChangeLog()
        self.drawables = ChangeLog()  # node rows whose mesh, material, joints or morphs changed
        self.position = ChangeLog()
        self.shape = ChangeLog()
        self.appearance = ChangeLog()
        self.extras = ChangeLog()
        self.membership = ChangeLog()  # slots that were added or removed
        self.joints = ChangeLog()
        self.weights = ChangeLog()
        self.meshes = ChangeLog()
        self.materials = ChangeLog()
        self.groups = ChangeLog()  # node rows of Instances whose extent may have grown

    @property
    def head(self) -> int:
        """A number that rises with every change to any log."""
        return sum(log.head for log in vars(self).values())


def count_of(rows: Rows) -> int:
    """How many rows there are."""
    return int(rows.stop - rows.start) if isinstance(rows, slice) else len(rows)


def indices_of(rows: Rows) -> Array:
    """The rows as an array."""
    return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows


def distinct(rows: Array) -> Array:
    """Sorted and without repeats; several times faster than np.unique on integers."""
    rows = np.sort(rows, axis=None)
    keep = rows[1:] != rows[:-1]
    return rows if keep.all() else rows[np.concatenate([[True], keep])]


def as_slice(rows: Array) -> Rows:
    """Sorted distinct rows as a slice if they are consecutive, else as they are."""
    if len(rows) and int(rows[-1]) - int(rows[0]) + 1 == len(rows):
        return slice(int(rows[0]), int(rows[-1]) + 1)
    return rows


def _union(parts: list[Rows]) -> Rows:
    # Only `add_sorted` leaves intp arrays in a log.
    if parts and isinstance(parts[0], np.ndarray) and parts[0].dtype == np.intp and all(p is parts[0] for p in parts):
        return parts[0]
    ranges: list[list[int]] = []
    for start, stop in sorted((part.start, part.stop) for part in parts if isinstance(part, slice)):
        if ranges and start <= ranges[-1][1]:
            ranges[-1][1] = max(ranges[-1][1], stop)
        else:
            ranges.append([start, stop])
    arrays = [part for part in parts if not isinstance(part, slice)]
    if len(ranges) == 1:
        start, stop = ranges[0]
        arrays = [outside for rows in arrays if len(outside := rows[(rows < start) | (rows >= stop)])]
        if not arrays:
            return slice(start, stop)
    arrays += [np.arange(start, stop, dtype=np.uint32) for start, stop in ranges]
    if not arrays:
        return _NOTHING
    rows = as_slice(distinct(np.concatenate(arrays, dtype=np.uint32, casting="unsafe")))
    return rows if isinstance(rows, slice) else rows.astype(np.intp)
