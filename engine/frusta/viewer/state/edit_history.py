"""Undo and redo."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from frusta.scene.base.watched import Checked

_MOST_STEPS = 200


class _Change(NamedTuple):
    key: Hashable
    write: Callable[[Any], object]
    before: Any
    after: Any


class _Step(NamedTuple):
    label: str
    changes: list[_Change]


class EditHistory:
    """The edits made to one scene in the viewer. All that is changed before `end_step`, such as a drag, is one step.

    A step holds only the values that it changed, so undoing it leaves alone what a script has done meanwhile.
    """

    def __init__(self) -> None:
        self.done: list[_Step] = []
        self.undone: list[_Step] = []
        self._step_is_open = False

    def apply(self, label: str, key: Hashable, write: Callable[[Any], object], before: Any, after: Any) -> None:
        """Call ``write(after)``, and record that ``write(before)`` undoes it. `key` names what is written."""
        write(after)
        self.record(label, key, write, before, after)

    def record(self, label: str, key: Hashable, write: Callable[[Any], object], before: Any, after: Any) -> None:
        """Record a change that has been made."""
        if not self._step_is_open:
            self.done = [*self.done, _Step(label, [])][-_MOST_STEPS:]
            self.undone, self._step_is_open = [], True
        changes = self.done[-1].changes
        if changes and changes[-1].key == key:
            before = changes.pop().before
        changes.append(_Change(key, write, before, after))

    def set(self, label: str, owner: object, /, **values: Any) -> None:
        """Set attributes of a scene, node, light or material."""

        def write(values: dict[str, Any]) -> None:
            if isinstance(owner, Checked):  # Together, since some must agree with each other.
                owner.update(**values)
            else:
                for name, value in values.items():
                    setattr(owner, name, value)

        if values:
            self.apply(label, (id(owner), *values), write, {name: getattr(owner, name) for name in values}, values)

    def end_step(self) -> None:
        self._step_is_open = False

    def undo(self) -> str:
        """Take back the last step and return its label. One whose object is gone raises ValueError, and is dropped."""
        step, self._step_is_open = self.done.pop(), False
        for change in reversed(step.changes):
            change.write(change.before)
        self.undone.append(step)
        return step.label

    def redo(self) -> str:
        """The reverse of `undo`."""
        step, self._step_is_open = self.undone.pop(), False
        for change in step.changes:
            change.write(change.after)
        self.done.append(step)
        return step.label
