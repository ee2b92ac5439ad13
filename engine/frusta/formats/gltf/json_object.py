"""Typed access to glTF's JSON. Every fault is reported with its place, such as ``meshes[2].primitives[0].mode``.

A value of the wrong type whose meaning is plain, such as "2" for 2 or -1 for no index, is mended with a warning.
"""

import math
import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from frusta.errors import LoadError

T = TypeVar("T")
_FLOAT32_MAX = 3.4e38
# Besides these, the attributes of a primitive hold indices. They are in upper case.
_INDEX_KEYS = {
    *("mesh", "skin", "camera", "light", "material", "indices", "index", "texCoord", "sampler", "source", "scene"),
    *("node", "mode", "bufferView", "byteStride", "byteOffset", "inverseBindMatrices"),
}
_NUMERAL = re.compile(r"\s*[-+]?([0-9]{1,40}\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")


class InvalidValueError(LoadError):
    """A value is against the specification. Unlike damage or a limit, it need cost only the part that has it."""


class JsonObject:
    """One JSON object. A property that is null counts as absent, as several exporters write it so."""

    __slots__ = ("place", "values", "warn")

    def __init__(self, values: Any, place: str, warn: Callable[[str], None] = lambda message: None) -> None:
        if not isinstance(values, dict):
            if not place or values not in (None, [], "", True):
                raise InvalidValueError(f"{place or 'the JSON'} must be an object, not {reprlib.repr(values)}")
            warn(f"{place} is {values!r}, and was read as an empty object")
            values = {}
        self.values: dict[str, Any] = values
        self.place = place
        self.warn = warn

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def at(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def wrong(self, key: str, expected: str) -> InvalidValueError:
        found = "missing" if self.values.get(key) is None else reprlib.repr(self.values[key])
        return InvalidValueError(f"{self.at(key)} must be {expected}, but is {found}")

    def mended(self, key: str, value: T) -> T:
        """Warn that `value` stands in for what is at `key`, and return it."""
        found = "missing" if self.values.get(key) is None else reprlib.repr(self.values[key])
        self.warn(f"{self.at(key)} is {found}, and was read as {'absent' if value is None else reprlib.repr(value)}")
        return value

    def get(self, key: str, default: Any = None) -> Any:
        value = self.values.get(key)
        if (value in (-1, 0xFFFFFFFF) and (key in _INDEX_KEYS or key.isupper())) or (value == "" and key == "uri"):
            value = self.mended(key, None)
        return default if value is None else value

    def numeric(self, key: str, default: Any = None) -> Any:
        """Like `get`, but numbers that are written as strings become numbers."""
        value = self.get(key, default)
        if isinstance(value, str | list):
            number = [_unquoted(item) for item in value] if isinstance(value, list) else _unquoted(value)
            if number != value:
                return self.mended(key, number)
        return value

    @property
    def name(self) -> str:
        return as_name(self.values.get("name"))

    def integer(self, key: str, default: int | None = None, least: int = 0) -> int:
        value = self.numeric(key, default)
        if not is_integer(value) or value < least:
            raise self.wrong(key, f"a whole number of at least {least}")
        return int(value)

    def number(self, key: str, default: float | None = None, low: float = -math.inf, high: float = math.inf) -> float:
        """A finite number, or else the default. It is clamped: exporters often overshoot a range by rounding."""
        if not _is_number(value := self.numeric(key, default)):
            if isinstance(value, list) and value and _is_number(value[0]):
                value = self.mended(key, value[0])
            elif default is not None:
                value = self.mended(key, default)
            else:
                raise self.wrong(key, "a finite number")
        return min(max(float(value), low), high)

    def numbers(
        self, key: str, default: tuple[float, ...], low: float = -math.inf, high: float = math.inf
    ) -> tuple[float, ...]:
        """As many finite numbers as `default` has. Those with a lower bound are a colour, with or without alpha."""
        values, size = self.numeric(key, default), len(default)
        if values == [] and size:
            values = self.mended(key, default)
        elif _is_number(values) and (key == "scale" or low == 0):
            values = self.mended(key, (values,) * min(size, 3) + default[3:])
        elif low == 0 and isinstance(values, list) and {len(values), size} == {3, 4}:
            values = self.mended(key, (*values[:3], *default[3:]))
        if not isinstance(values, list | tuple) or len(values) != size or not all(map(_is_number, values)):
            if low != 0:
                raise self.wrong(key, f"{size} finite numbers")
            values = self.mended(key, default)
        return tuple(min(max(float(value), low), high) for value in values)

    def flag(self, key: str) -> bool:
        if (value := self.get(key, False)) in (True, False):
            return bool(value)
        if (word := str(value).lower()) not in ("true", "false", "1", "0"):
            raise self.wrong(key, "true or false")
        return self.mended(key, word in ("true", "1"))

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self.get(key, default), str):
            raise self.wrong(key, "a string")
        return as_name(value)

    def choice(self, key: str, options: Mapping[Any, T], default: int | str | None = None, *, lax: bool = False) -> T:
        """The option named at `key`, in any letter case. With `lax`, an unknown one is read as the default."""
        value = self.get(key, default)
        if isinstance(value, list | dict) or value not in options:
            spelled = [option for option in options if str(option).lower() == str(value).strip().lower()]
            if not spelled and not lax:
                raise self.wrong(key, f"one of {', '.join(map(str, options))}")
            value = self.mended(key, spelled[0] if spelled else default)
        return options[value]

    def array(self, key: str) -> list[Any]:
        if isinstance(values := self.get(key, []), list):
            return values
        if values in ({}, ""):
            return self.mended(key, [])
        if type(values) in (int, str):
            return self.mended(key, [values])
        raise self.wrong(key, "an array")

    def indices(self, key: str, count: int, kind: str) -> list[int]:
        """The indices in an array, without those that stand for none."""
        values = self.array(key)
        if not all(type(value) is int and value >= 0 for value in values):
            plain = [_unquoted(value) for value in values if value not in (None, -1)]
            values = values if plain == values else self.mended(key, plain)
        place = self.at(key)
        return [checked_index(value, count, place, kind) for value in values]

    def child(self, key: str) -> "JsonObject":
        """A nested object; an empty one if it is absent."""
        return JsonObject(self.get(key, {}), self.at(key), self.warn)

    def children(self, key: str) -> list["JsonObject"]:
        place = self.at(key)
        return [JsonObject(values, f"{place}[{index}]", self.warn) for index, values in enumerate(self.array(key))]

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
        raise InvalidValueError(f"{place} is {found}: the file has {count} {kind}")
    return int(value)


def as_name(value: Any) -> str:
    if not isinstance(value, str):
        return str(value) if type(value) in (int, float) else ""
    # JSON can spell half a surrogate pair, which no terminal or file accepts.
    return value if value.isascii() else value.encode("utf-8", "replace").decode("utf-8")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= _FLOAT32_MAX


def _unquoted(value: Any) -> Any:
    if not isinstance(value, str) or not _NUMERAL.fullmatch(value):
        return value
    return int(number) if (number := float(value)).is_integer() else number
