"""Values that tell the scenes that use them when they are edited."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol, Self, TypeVar
from weakref import WeakSet

from frusta.scene.base.undo import State, Undoable, same_values

Check = Callable[[Any, str], Any]
T_contra = TypeVar("T_contra", contravariant=True)


class Watcher(Protocol[T_contra]):
    """An object that is told when a value that it watches is edited."""

    def _edited(self, value: T_contra) -> None: ...


class Watched(Undoable):
    """A value that reports its edits to watchers. It holds them weakly, and a pickle or copy of it has none."""

    #: Rises with every edit.
    version: int = 0
    _watchers: "WeakSet[Watcher[Self]] | None" = None

    def _watch(self, watcher: Watcher[Self]) -> None:
        if self._watchers is None:
            self.__dict__["_watchers"] = WeakSet([watcher])
        else:
            self._watchers.add(watcher)

    def _unwatch(self, watcher: Watcher[Self]) -> None:
        if self._watchers is not None:
            self._watchers.discard(watcher)

    def _notify(self: Self) -> None:
        self.__dict__["version"] = self.version + 1
        for watcher in self._watchers or ():
            watcher._edited(self)

    def _restore(self, values: State) -> None:
        """Go back to what `_values` returned, telling the watchers only if that is a change."""
        if not same_values(values, self._values()):
            super()._restore(values)
            self._notify()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_watchers"}


class Checked(Watched):
    """A value whose attributes are validated when set. Defaults live on the class, so an instance is cheap."""

    _CHECKS: ClassVar[Mapping[str, Check]] = {}

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        kind = type(self)
        for name in values:
            if name not in self._CHECKS:
                raise TypeError(f"{kind.__name__} has no setting {name!r}")
        return {name: self._CHECKS[name](value, name) for name, value in values.items()}

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._CHECKS:
            raise AttributeError(f"{type(self).__name__} has no setting {name!r}")
        self.update(**{name: value})

    def update(self, **values: Any) -> None:
        """Set several attributes: all of them, or none if one is wrong."""
        checked = self._checked(values)
        self._before_edit()
        self._assign(checked)
        self._notify()

    def copy(self, **changes: Any) -> Self:
        """An independent copy, with `changes` applied. Textures are shared."""
        duplicate = type(self).__new__(type(self))
        duplicate._assign({**self._values(), **self._checked(changes)})
        return duplicate

    def _assign(self, values: dict[str, Any]) -> None:
        """Store checked values. Subclasses check here what involves several attributes."""
        self.__dict__.update(values)

    def _values(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key in self._CHECKS}

    def _restore(self, values: dict[str, Any]) -> None:
        if values != self._values():
            for key in self._values():
                del self.__dict__[key]
            self._assign(values)
            self._notify()

    def __getstate__(self) -> dict[str, Any]:
        return {**self._values(), "version": self.version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._assign(state)

    def __repr__(self) -> str:
        shown = (f"{k}={v!r}" for k, v in self._values().items() if v != getattr(type(self), k, None))
        return f"{type(self).__name__}({', '.join(shown)})"
