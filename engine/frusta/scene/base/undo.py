"""Undoing the edits that a piece of code makes to materials, meshes, textures, lights and models, wherever they are."""

import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Self
from weakref import WeakKeyDictionary, WeakSet

State = dict[str, Any]
_recording: ContextVar["Journal | None"] = ContextVar("the journal that is recording", default=None)


class Undoable:
    """A value whose attributes can be saved and put back. It must call `_before_edit` whenever it is to change."""

    if not TYPE_CHECKING:

        def __new__(cls, *_: Any, **__: Any) -> Self:
            value = object.__new__(cls)
            if journal := _recording.get():
                journal.made.add(value)
            return value

    def _before_edit(self) -> None:
        if journal := _recording.get():
            journal.note_edit(self)

    def _after_saving(self) -> None:
        """Work out what must not depend on the edits that may follow."""

    def _values(self) -> State:
        """Return the attributes. Edits replace arrays, so those need not be copied."""
        return {key: item for key, item in vars(self).items() if key not in ("_watchers", "version")}

    def _restore(self, values: State) -> None:
        """Go back to what `_values` returned."""
        for key in self._values().keys() - values.keys():
            del self.__dict__[key]
        self.__dict__.update(values)


class Structure(Undoable):
    """A model or a piece of one: plain attributes, among them lists and dicts that can be edited in place."""

    if not TYPE_CHECKING:  # or any attribute would pass

        def __getattribute__(self, name: str) -> Any:
            item = object.__getattribute__(self, name)
            if type(item) in (list, dict) and name[0] != "_" and (journal := _recording.get()):
                journal.save(self)
            return item

        def __setattr__(self, name: str, value: Any) -> None:
            self._before_assignment()
            object.__setattr__(self, name, value)

    def _before_assignment(self) -> None:
        if (journal := _recording.get()) and self not in journal.made:
            journal.save(self)
            journal.restructured = True

    def _values(self) -> State:
        values = super()._values()
        held = [item for name, item in values.items() if type(item) in (list, dict) and name[0] != "_"]
        return {"attributes": values, "contents": [(item, item.copy()) for item in held]}

    def _restore(self, values: State) -> None:
        self.__dict__.clear()
        self.__dict__.update(values["attributes"])
        for container, contents in values["contents"]:
            container.clear()
            (container.extend if isinstance(container, list) else container.update)(contents)


class Journal:
    """The states that values had before the recorded calls edited them.

    A value that a call itself makes is left as that call leaves it, since it may go into a cache for later calls. If
    one of those uses it, `repeat` tells the edits that set it up from those that were meant for one call alone.
    """

    def __init__(self) -> None:
        self.made: WeakSet[Undoable] = WeakSet()
        #: Whether this call has assigned an attribute of a `Structure` that it did not make.
        self.restructured = False
        self._call = 0
        self._saved: dict[Undoable, State] = {}
        self._edit_counts: dict[Undoable, int] = {}
        # By value: the call that made it, and its state before each edit in that call.
        self._histories: WeakKeyDictionary[Undoable, tuple[int, list[State]]] = WeakKeyDictionary()

    @contextmanager
    def recording(self, call: int) -> Iterator[None]:
        """Note the edits that this thread makes within the block."""
        self._call, self.restructured, token = call, False, _recording.set(self)
        try:
            yield
        finally:
            _recording.reset(token)

    def note_edit(self, value: Undoable) -> None:
        """Save a value that is about to change, and count the edit."""
        if value in self.made:
            self._histories.setdefault(value, (self._call, []))[1].append(value._values())
        else:
            self.save(value)
            self._edit_counts[value] = self._edit_counts.get(value, 0) + 1

    def save(self, value: Undoable) -> None:
        """Keep the state of a value from before this call, which may be about to change."""
        if value not in self._saved and value not in self.made:
            self._saved[value] = value._values()
            value._after_saving()

    def undo(self) -> None:
        """Put back all that was edited since the last `undo`."""
        for value, state in self._saved.items():
            value._restore(state)
        self._saved, self._edit_counts = {}, {}
        self.made.clear()

    def makers_of(self, used: Callable[[], Iterable[Undoable]]) -> list[int]:
        """Return the earlier calls that made and then edited a value that this call has `used` or edited."""
        if all(value in self.made for value in self._histories):
            return []
        old = (value for group in (used(), self._saved) for value in group if value not in self.made)
        return list(dict.fromkeys(self._histories[value][0] for value in old if value in self._histories))

    def repeat(self, call: int) -> None:
        """After `call` was recorded again, undo as many of its first run's last edits as it has now made again."""
        counts = self._edit_counts
        self.undo()
        for value, (maker, states) in list(self._histories.items()):
            if maker == call:
                del self._histories[value]
                if repeated := min(counts.get(value, 0), len(states)):
                    value._restore(states[-repeated])

    def __reduce__(self) -> tuple[Any, ...]:
        return Journal, ()


def is_restructured() -> bool:
    """Return whether a call is being recorded that has assigned to a model from before it, or to a piece of one."""
    journal = _recording.get()
    return journal is not None and journal.restructured


def same_values(ours: State, theirs: State) -> bool:
    """Return whether two states hold the very same objects."""
    return ours.keys() == theirs.keys() and all(map(operator.is_, ours.values(), map(theirs.get, ours)))
