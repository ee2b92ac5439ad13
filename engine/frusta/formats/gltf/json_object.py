"""Typed access to glTF's JSON. Every fault is reported with its place, such as ``meshes[2].primitives[0].mode``."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, TypeVar

from frusta.errors import LoadError

T = TypeVar("T")
_FLOAT32_MAX = 3.4e38


class JsonObject:
    """One JSON object. A property that is null counts as absent, as several exporters write it so."""

    __slots__ = ("place", "values")

    def __init__(self, values: Any, place: str) -> None:
        if not isinstance(values, dict):
            raise LoadError(f"{place or 'the JSON'} must be an object, not {reprlib.repr(values)}")
        self.values: dict[str, Any] = values
        self.place = place

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) is not None

    def at(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def wrong(self, key: str, expected: str) -> LoadError:
        found = reprlib.repr(self.values[key]) if key in self else "missing"
        return LoadError(f"{self.at(key)} must be {expected}, but is {found}")

    def get(self, key: str, default: Any = None) -> Any:
        value = self.values.get(key)
        return default if value is None else value

    @property
    def name(self) -> str:
        return as_name(self.values.get("name"))

    def integer(self, key: str, default: int | None = None, least: int = 0) -> int:
        value = self.get(key, default)
        if not is_integer(value) or value < least:
            raise self.wrong(key, f"a whole number of at least {least}")
        return int(value)

    def number(self, key: str, default: float | None = None, low: float = -math.inf, high: float = math.inf) -> float:
        """A finite number, clamped: exporters often overshoot a range by rounding."""
        if not _is_number(value := self.get(key, default)):
            raise self.wrong(key, "a finite number")
        return min(max(float(value), low), high)

    def numbers(
        self, key: str, default: tuple[float, ...], low: float = -math.inf, high: float = math.inf
    ) -> tuple[float, ...]:
        values = self.get(key, default)
        if not isinstance(values, list | tuple) or len(values) != len(default) or not all(map(_is_number, values)):
            raise self.wrong(key, f"{len(default)} finite numbers")
        return tuple(min(max(float(value), low), high) for value in values)

    def flag(self, key: str) -> bool:
        if (value := self.get(key, False)) not in (True, False):
            raise self.wrong(key, "true or false")
        return bool(value)

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self.get(key, default), str):
            raise self.wrong(key, "a string")
        return as_name(value)

    def choice(self, key: str, options: Mapping[Any, T], default: int | str | None = None) -> T:
        value = self.get(key, default)
        if isinstance(value, list | dict) or value not in options:
            raise self.wrong(key, f"one of {', '.join(map(str, options))}")
        return options[value]

    def array(self, key: str) -> list[Any]:
        if not isinstance(values := self.get(key, []), list):
            raise self.wrong(key, "an array")
        return values

    def child(self, key: str) -> "JsonObject":
        """A nested object; an empty one if it is absent."""
        return JsonObject(self.get(key, {}), self.at(key))

    def children(self, key: str) -> list["JsonObject"]:
        return [JsonObject(values, f"{self.at(key)}[{index}]") for index, values in enumerate(self.array(key))]

    def extension(self, name: str) -> "JsonObject | None":
        if "extensions" not in self:
            return None
        extensions = self.child("extensions")
        return extensions.child(name) if name in extensions else None


def is_integer(value: Any) -> bool:
    return type(value) is int or (type(value) is float and value.is_integer())


def checked_index(value: Any, count: int, place: str, kind: str) -> int:
    if not is_integer(value) or not 0 <= value < count:
        found = "missing" if value is None else f"{reprlib.repr(value)}, which is out of range"
        raise LoadError(f"{place} is {found}: the file has {count} {kind}")
    return int(value)


def as_name(value: Any) -> str:
    if not isinstance(value, str):
        return str(value) if type(value) in (int, float) else ""
    # JSON can spell half a surrogate pair, which no terminal or file accepts.
    return value if value.isascii() else value.encode("utf-8", "replace").decode("utf-8")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= _FLOAT32_MAX
