"""The numbers that only some slots have: the user's own, and a sprite's spin and frame."""

from typing import Any

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.changes import ChangeLog, Rows, indices_of
from frusta.scene.storage.columns import raw

#: Two texels of the GPU's copy, which has `EXTRAS_IN_LINE` slots in each line.
EXTRAS = np.dtype([("custom", "f4", 4), ("spin", "f4"), ("frame", "f4"), ("unused", "f4", 2)])
EXTRAS_IN_LINE = 2048


class SlotExtras:
    """A column of `EXTRAS` that reaches only as far as the last slot that was given any. All others have zeros."""

    def __init__(self, log: ChangeLog) -> None:
        self.rows: Array = np.zeros(0, EXTRAS)
        self._log = log

    def read(self, slots: Rows, field: str) -> Array:
        """A fresh array of one field."""
        slots = indices_of(slots)
        values = np.zeros(len(slots), EXTRAS[field])
        held = slots < len(self.rows)
        values[held] = self.rows[field][slots[held]]
        return values

    def write(self, slots: Rows, field: str, values: Array) -> None:
        """Set one field. `values` has an entry for each slot, or one for all."""
        end = slots.stop if isinstance(slots, slice) else int(slots.max(initial=0)) + 1
        if end > len(self.rows):
            lines = -(-max(end, len(self.rows) * 3 // 2) // EXTRAS_IN_LINE)
            self.rows = np.concatenate([self.rows, np.zeros(lines * EXTRAS_IN_LINE - len(self.rows), EXTRAS)])
        self.rows[field][slots] = values
        self._log.add_many(slots)

    def clear(self, slots: Array) -> None:
        """Zero the rows of slots that are freed."""
        slots = slots[slots < len(self.rows)]
        self.rows[slots] = 0
        self._log.add_many(slots)

    def restore(self, saved: Array) -> None:
        """Go back to a copy of `rows`, logging only those that differ."""
        rows = np.concatenate([saved, np.zeros(len(self.rows) - len(saved), EXTRAS)])
        self._log.add_many(np.flatnonzero(raw(rows) != raw(self.rows)))
        self.rows = rows

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, rows=np.require(state["rows"], requirements=("C", "W")))
