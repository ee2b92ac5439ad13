"""The meshes or materials that a scene uses, numbered and reference counted."""

from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.base.watched import Watched
from frusta.scene.storage.changes import ChangeLog

T = TypeVar("T", bound=Watched)
#: The values, their reference counts and the free indices.
State = tuple[list[T | None], list[int], list[int]]


class Registry(Generic[T]):
    """A table of shared values. Each has an index while a node uses it, which is logged when the value changes."""

    def __init__(self, log: ChangeLog) -> None:
        self.items: list[T | None] = []
        self._log = log
        self._counts: list[int] = []
        self._free: dict[int, None] = {}
        self._index: dict[T, int] = {}
        # A value that comes back gets its old index if that is still free, so respawning changes no draw batch.
        self._former: WeakKeyDictionary[T, int] = WeakKeyDictionary()

    def acquire(self, value: T, count: int = 1) -> int:
        """Add `count` references to a value, and return its index."""
        index = self._index.get(value)
        if index is None:
            index = self._former.pop(value, -1)
            if index not in self._free:
                index = next(reversed(self._free), len(self.items))
            if index == len(self.items):
                self.items.append(None)
                self._counts.append(0)
            self._free.pop(index, None)
            self.items[index], self._index[value] = value, index
            value._watch(self)
            self._log.add(index)
        self._counts[index] += count
        return index

    def release(self, index: int, count: int = 1) -> None:
        """Drop `count` references."""
        self._counts[index] -= count
        if not self._counts[index]:
            value = self[index]
            value._unwatch(self)
            self._former[value] = self._index.pop(value)
            self.items[index] = self._free[index] = None
            self._log.add(index)

    def release_many(self, indices: Array) -> None:
        """Drop one reference for each entry."""
        if len(indices) < 16:
            pairs = [(index, 1) for index in sorted(indices.tolist())]
        else:
            pairs = np.transpose(np.unique(indices, return_counts=True)).tolist()
        for index, count in pairs:
            self.release(index, count)

    def __getitem__(self, index: int) -> T:
        value = self.items[index]
        assert value is not None
        return value

    def _edited(self, value: T) -> None:
        self._log.add(self._index[value])

    def state(self) -> State[T]:
        """Return a copy of the state, for `restore`."""
        self._former.clear()
        return list(self.items), list(self._counts), list(self._free)

    def restore(self, state: State[T]) -> None:
        """Go back to an earlier state, logging the indices that differ."""
        items, counts, free = state
        extra = range(len(items), len(self.items))
        items = items + [None] * len(extra)
        changed = [index for index, value in enumerate(items) if value is not self.items[index]]
        for index in changed:
            if (value := self.items[index]) is not None:
                value._unwatch(self)
                del self._index[value]
        for index in changed:
            if (value := items[index]) is not None:
                value._watch(self)
                self._index[value] = index
            self._log.add(index)
        # The list never shrinks; the surplus is handed out last, in the order in which it would be appended.
        self.items[:], self._counts = items, counts + [0] * len(extra)
        self._free = dict.fromkeys([*reversed(extra), *free])
        self._former.clear()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_former": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _former=WeakKeyDictionary())
        for value in self._index:
            value._watch(self)
