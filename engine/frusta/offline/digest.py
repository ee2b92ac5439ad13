"""SHA-256 digests of Python values and functions. A pickle will not do: it differs with history and caches.

Stored dataset folders hold these digests, so what a value's digest is must never change.
"""

import hashlib
import sys
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np


class Described(NamedTuple):
    """What is hashed in place of an object: a name for its kind, and the values that make it up."""

    kind: str
    parts: Iterable[object]


Describe = Callable[[object], Described | None]


def digest(value: object, describe: Describe) -> str:
    """Return a hex digest that is the same in every process. `describe` covers frusta's objects, else gives None."""
    try:
        return _Hasher(describe).of(value).hex()
    except RecursionError:
        advice = "if it is the job's function, give Job a key; if one in on_advance, call it from the job's function"
        raise ValueError(f"a function refers to data too deeply nested to compare: {advice}") from None


class _Hasher:
    def __init__(self, describe: Describe) -> None:
        self._describe = describe
        # Each value is kept beside its digest, so that its id is not reused.
        self._known: dict[int, tuple[object, bytes]] = {}

    def of(self, value: object) -> bytes:
        if id(value) in self._known:
            return self._known[id(value)][1]
        if value is None or isinstance(value, str | int | float | complex):
            return hashlib.sha256((type(value).__name__ + ascii(value)).encode()).digest()
        self._known[id(value)] = value, b"cycle"
        described = value if isinstance(value, Described) else self._describe(value)
        sha = hashlib.sha256((described.kind if described else type(value).__name__).encode())
        if described:
            sha.update(b"".join(map(self.of, described.parts)))
        elif isinstance(value, bytes | bytearray):
            sha.update(value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcSU":
            sha.update(f"{value.dtype}{value.shape}".encode())
            sha.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif isinstance(value, set | frozenset):
            sha.update(b"".join(sorted(map(self.of, value))))
        else:
            sha.update(b"".join(map(self.of, _parts(value))))
        self._known[id(value)] = value, sha.digest()
        return sha.digest()


def _parts(value: Any) -> Iterable[object]:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, np.ndarray):  # field by field, since padding holds anything
        return [value[name] for name in value.dtype.names] if value.dtype.names else [value.tolist()]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType | type):
        return [value.__qualname__, *(() if is_installed(value.__module__) else _code_parts(value))]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # a lock or an open file says nothing about the picture
        return []
    return [reduced] if isinstance(reduced, str) else [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]


def is_installed(module: str | None) -> bool:
    """Return whether an imported module belongs to Python or to a package, and so is not the user's own."""
    package = (module or "").partition(".")[0]
    if package == "__main__":
        return False
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package == "frusta" or package in sys.stdlib_module_names or "-packages" in file


def _code_parts(value: FunctionType | type) -> list[object]:
    if isinstance(value, type):
        members = {name: getattr(item, "__func__", getattr(item, "fget", item)) for name, item in vars(value).items()}
        return [value.__bases__, {n: m for n, m in members.items() if isinstance(m, FunctionType) or n[:2] != "__"}]
    cells = []
    for cell in value.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            cells.append(None)
    used = {name: value.__globals__[name] for name in names_in(value.__code__) if name in value.__globals__}
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]


def names_in(code: CodeType) -> list[str]:
    """Return the globals and attributes that code names, with those of the functions within it."""
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in names_in(inner)),
    ]
