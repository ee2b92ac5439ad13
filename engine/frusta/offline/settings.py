"""Which public settings of a material, light, node or other object are not at their defaults.

The settings are found by looking at the class, so a new one needs no entry here.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np

import frusta as fr

# Public attributes that count edits, follow from others, or are covered by the scene's tables.
_NOT_SETTINGS = {"version", "bounds", "origin", "triangle_count", "store", "debug"}
# For classes that cannot be made without arguments, an object that has every default.
_BLANKS: dict[type, Callable[[], object]] = {
    fr.Camera: lambda: fr.Camera(np.eye(4)),
    fr.Instances: lambda: fr.Scene().add_instances(fr.Mesh(np.eye(3)), positions=[(0, 0, 0)]),
    fr.Mesh: lambda: fr.Mesh(np.eye(3)),
    fr.Model: lambda: fr.Model([""], [-1]),
    fr.Node: lambda: fr.Scene().add(fr.Mesh(np.eye(3))),
    fr.Splats: lambda: fr.Splats(np.eye(3), 1),
    fr.Texture: lambda: fr.Texture([[0]]),
}
_REQUIRED = inspect.Parameter.empty


def settings_class(kind: type) -> type | None:
    """Return the class of frusta's that `kind` is or derives from, if its objects consist of their settings."""
    own = next((base for base in kind.__mro__ if base.__module__.startswith("frusta.")), None)
    if own is None or own is fr.Snapshot:
        return None
    in_scenes = own.__name__ in fr.__all__ and own.__module__.startswith("frusta.scene.")
    return own if in_scenes or dataclasses.is_dataclass(own) else None


def changed_settings(value: object) -> dict[str, Any]:
    """Return, sorted by name, an object's required arguments and the settings that are not at their defaults."""
    kind = settings_class(type(value))
    assert kind is not None
    known = defaults(kind)
    found = {name: item for name, default in known.items() if not is_default(item := getattr(value, name), default)}
    if kind is not fr.Scene:  # a job's function may read an attribute that the user has added
        added = _settings_among(kind, getattr(value, "__dict__", {}).keys() - known.keys())
        found |= {name: getattr(value, name) for name in added}
    return dict(sorted(found.items()))


@cache
def defaults(kind: type) -> dict[str, Any]:
    """Return a class's settings with their defaults: its constructor's parameters and its assignable attributes."""
    parameters = {name: item.default for name, item in inspect.signature(kind).parameters.items()}
    try:
        blank = _BLANKS.get(kind, kind)()
    except TypeError:  # it has required arguments, so the declared defaults must do
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        return parameters | {field.name: field.default_factory() for field in fields if callable(field.default_factory)}
    arguments = set() if isinstance(blank, fr.Node) else parameters.keys() & dir(blank)
    found = {name: getattr(blank, name) for name in arguments.union(_settings_among(kind, dir(blank)))}
    return found | {name: _REQUIRED for name in arguments if parameters[name] is _REQUIRED}


def is_default(value: object, default: object) -> bool:
    """Return whether a setting's value equals its default."""
    if value is default:
        return True
    if isinstance(value, np.ndarray) or isinstance(default, np.ndarray):
        return np.array_equal(np.asarray(value), np.asarray(default))
    if type(value) is type(default) and settings_class(type(value)):
        ours, theirs = changed_settings(value), changed_settings(default)
        return ours.keys() == theirs.keys() and all(is_default(ours[name], theirs[name]) for name in ours)
    return value == default


def _settings_among(kind: type, names: Iterable[str]) -> list[str]:
    def is_assignable(member: object) -> bool:
        if isinstance(member, property):
            return member.fset is not None
        return not (inspect.isfunction(member) or isinstance(member, cached_property | classmethod | staticmethod))

    public = (name for name in names if not name.startswith("_") and name not in _NOT_SETTINGS)
    return [name for name in public if is_assignable(inspect.getattr_static(kind, name, None))]
