"""The values that a job's functions read from the user's own modules. A fingerprint holds only a module's name."""

import dis
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType

from frusta.offline.digest import Described, digest, is_installed, names_in
from frusta.offline.fingerprint import describe

# With one of these, a function can read attributes that it does not name.
_REFLECTION = {"getattr", "vars", "__dict__"}
_CACHED_FUNCTION = type(cache(id))


class ModuleValues:
    """Takes fingerprints, and notes on the way which of the user's modules, and which names, their functions use.

    A value counts if any of those functions names it. The rest of a module, such as a number of workers, may change.
    """

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        self._read_whole: set[str] = set()
        self._cached: dict[str, object] = {}

    def fingerprint(self, value: object) -> str:
        """Return a value's fingerprint."""
        return digest(value, self._describe)

    def fingerprints(self) -> dict[str, str]:
        """Return the fingerprint of each value that was reached, by a name such as "config.DISTANCE"."""
        found: dict[str, str] = {}
        while new := {name: value for name, value in self._reached() if name not in found}:
            found |= {name: self.fingerprint(value) for name, value in new.items()}
        return dict(sorted(found.items()))

    def _reached(self) -> Iterator[tuple[str, object]]:
        yield from self._cached.items()
        for module_name, module in self._modules.items():
            for name, value in vars(module).items():
                if not name.startswith("__") and (name in self._names or module_name in self._read_whole):
                    yield f"{module_name}.{name}", value

    def _describe(self, value: object) -> Described | None:
        if isinstance(value, ModuleType):
            if not is_installed(value.__name__):
                self._modules[value.__name__] = value
        elif isinstance(value, FunctionType):
            if not is_installed(value.__module__):
                self._note_function(value)
        elif isinstance(value, _CACHED_FUNCTION):  # a fingerprint holds only its name
            inner = value.__wrapped__
            if isinstance(inner, FunctionType) and not is_installed(inner.__module__):
                self._cached[f"{inner.__module__}.{inner.__qualname__}()"] = inner
        return describe(value)

    def _note_function(self, function: FunctionType) -> None:
        names = set(names_in(function.__code__))
        self._names |= names
        modules = list(_imported_by(function.__code__, function.__globals__))
        for module in modules:
            self._describe(module)
        if names & _REFLECTION:
            known = [*modules, *map(function.__globals__.get, names)]
            self._read_whole |= {module.__name__ for module in known if isinstance(module, ModuleType)}


def plain_values(function: object) -> dict[str, str]:
    """Return the numbers and strings, alone or in lists, that a function reads from the user's modules, as text."""
    modules = ModuleValues()
    with suppress(ValueError, TypeError):  # a job with a key may have a function without a fingerprint
        modules.fingerprint(function)
        return read_plain_values(modules.fingerprints())
    return {}


def read_plain_values(names: Iterable[str]) -> dict[str, str]:
    """Return the text of those of the named values that this process has imported, and that are plain."""
    found = {}
    for name in names:
        module, _, attribute = name.rpartition(".")
        value = getattr(sys.modules.get(module), attribute, ...)
        items = value if isinstance(value, tuple | list) else [value]
        if module != "__main__" and all(isinstance(item, int | float | str | None) for item in items):
            found[name] = repr(value)
    return found


def _imported_by(code: CodeType, namespace: dict[str, object]) -> Iterator[ModuleType]:
    """Import and yield the user's modules that a function imports in its body."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(Exception):  # the function will report it, if it ever comes there
                if level.argval or _is_own(step.argval.partition(".")[0]):
                    yield __import__(step.argval, namespace, None, members.argval or (), level.argval)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _imported_by(inner, namespace)


def _is_own(package: str) -> bool:
    """Tell without importing it, since an installed package may take long."""
    if package in sys.modules or package in sys.stdlib_module_names:
        return not is_installed(package)
    spec = importlib.util.find_spec(package)
    return spec is not None and "-packages" not in f"{spec.origin}{spec.submodule_search_locations}"
