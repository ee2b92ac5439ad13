"""All the text labels of one scene, as columns with change logs."""

from typing import Any

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.changes import ChangeLog
from frusta.scene.storage.columns import grown, raw
from frusta.scene.storage.rows import NONE

#: The row that the GPU reads too. `anchor` is the point of the text's box that lies at `position`, from (0, 0) at its
#: top left to (1, 1). A label whose node was removed is `orphaned`, and keeps its place in its group.
TEXT_LABEL = np.dtype(
    [
        ("position", "f8", 3),
        ("node", "u4"),
        ("layers", "u4"),
        *((name, "f2", 4) for name in ("color", "outline", "backing")),
        *((name, "f4", 2) for name in ("anchor", "offset")),
        *((name, "f4") for name in ("size", "outline_width")),
        *((name, "u4") for name in ("visible", "occluded", "orphaned", "group")),
    ]
)
_FREE = np.zeros((), TEXT_LABEL)
_FREE["node"] = NONE
_COLUMNS = ("rows", "texts", "fonts")


class TextTable:
    """A row for each label, in groups that were added together.

    Attributes
    ----------
    groups
        The rows of each, by a number that is never used again.
    changed, redrawn
        Logs of the rows that changed at all, and of those that need a new bitmap.
    """

    def __init__(self) -> None:
        self.rows: Array = np.zeros(0, TEXT_LABEL)
        self.texts: Array = np.zeros(0, object)
        self.fonts: Array = np.zeros(0, object)
        self.count = 0
        self.groups: dict[int, Array] = {}
        self.changed, self.redrawn = ChangeLog(), ChangeLog()
        self._free: list[int] = []
        self._last_group = 0

    def add(self, count: int) -> int:
        """Make a group of blank rows, and return its number."""
        reused = [self._free.pop() for _ in range(min(count, len(self._free)))]
        rows = np.concatenate([np.array(reused, np.intp), self.count + np.arange(count - len(reused))])
        self._grow(self.count + count - len(reused))
        self._last_group += 1
        self.groups[self._last_group], self.rows["group"][rows] = rows, self._last_group
        self.changed.add_many(rows)
        return self._last_group

    def write(self, rows: Array, values: dict[str, Any]) -> None:
        """Set fields, "text" or "font" of some rows, to checked values: one for all, or one each."""
        redrawn = np.zeros(len(rows), bool)
        for name, value in values.items():
            column = self.texts if name == "text" else self.fonts if name == "font" else self.rows[name]
            before, column[rows] = column[rows], value
            if name in ("text", "font", "size", "outline_width", "anchor"):
                differs = before != column[rows]
                redrawn |= differs[:, 0] if name == "anchor" else differs
        self.changed.add_many(rows)
        self.redrawn.add_many(rows[redrawn])

    def remove(self, group: int) -> None:
        """Free a group's rows."""
        rows = self.groups.pop(group)
        self.write(rows, {"text": "", "font": None})
        self.rows[rows] = _FREE
        self._free += rows[::-1].tolist()

    def remove_under(self, nodes: Array) -> None:
        """Orphan the labels of some node rows, and remove the groups that have no others."""
        rows = np.flatnonzero(np.isin(self.rows["node"][: self.count], nodes))
        self.write(rows, {"node": NONE, "orphaned": True})
        for group in np.unique(self.rows["group"][rows]).tolist():
            if self.rows["orphaned"][self.groups[group]].all():
                self.remove(group)

    def save(self) -> tuple[Any, ...]:
        """Return what `restore` takes."""
        return [getattr(self, name)[: self.count].copy() for name in _COLUMNS], dict(self.groups), list(self._free)

    def restore(self, saved: tuple[Any, ...]) -> None:
        """Go back to a saved state, logging only the rows that differ."""
        columns, groups, free = saved
        known = len(columns[0])
        rows, texts, fonts = (
            grown(column, self.count, blank)[: self.count]
            for column, blank in zip(columns, (_FREE, "", None), strict=True)
        )
        differs = raw(rows) != raw(self.rows[: self.count])
        edited = np.flatnonzero(differs | (texts != self.texts[: self.count]) | (fonts != self.fonts[: self.count]))
        fields = {name: rows[name][edited] for name in TEXT_LABEL.names or ()}
        self.write(edited, {**fields, "text": texts[edited], "font": fonts[edited]})
        # Later rows are handed out in the order in which they were the first time.
        self.groups, self._free = dict(groups), [*range(self.count - 1, known - 1, -1), *free]

    def _grow(self, count: int) -> None:
        self.count = count
        self.rows, self.texts = grown(self.rows, count, _FREE), grown(self.texts, count, "")
        self.fonts = grown(self.fonts, count, None)
