"""Digests that tell whether two runs draw the same thing. A pickle will not do: it differs with history and caches."""

import hashlib
import sys
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from frusta.scene.base.watched import Watched
from frusta.scene.handle import Handle
from frusta.scene.scene import Scene
from frusta.scene.storage.store import NONE

_HISTORY = {"version", "_tracks"}


def fingerprint(value: Any) -> str:
    """A digest of a scene, cameras or a function, that is the same in every process."""
    try:
        return _Digests().of(value).hex()
    except RecursionError:
        raise ValueError("the job's function refers to data too deeply nested to compare; give Job a key") from None


class _Digests:
    def __init__(self) -> None:
        # Each value is kept beside its digest, so that its id is not reused.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if id(value) in self._known:
            return self._known[id(value)][1]
        digest = hashlib.sha256(type(value).__name__.encode())
        if value is None or isinstance(value, str | int | float | complex):
            digest.update(ascii(value).encode())
            return digest.digest()
        self._known[id(value)] = value, b"cycle"
        if isinstance(value, bytes | bytearray):
            digest.update(value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcSU":
            digest.update(f"{value.dtype}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif isinstance(value, set | frozenset):
            digest.update(b"".join(sorted(map(self.of, value))))
        else:
            digest.update(b"".join(map(self.of, _parts(value))))
        self._known[id(value)] = value, digest.digest()
        return digest.digest()


def _parts(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, np.ndarray):  # field by field, since padding holds anything
        return [value[name] for name in value.dtype.names] if value.dtype.names else [value.tolist()]
    if isinstance(value, Scene):
        return _scene_parts(value)
    if isinstance(value, Handle):
        return [value._row]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType | type):
        return [value.__qualname__, *(() if _is_installed(value.__module__) else _code_parts(value))]
    if isinstance(value, Watched) or type(value).__module__.startswith("frusta.scene."):
        return [_content(value)]
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # a lock or an open file says nothing about the picture
        return []
    return [recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]


def _content(value: Any) -> Any:
    """The state of one of our own values, less its edit count and caches."""
    state = value.__getstate__()
    if not isinstance(state, dict):
        return state
    cached = {name for name in state if isinstance(getattr(type(value), name, None), cached_property)}
    return {name: state[name] for name in sorted(state.keys() - cached - _HISTORY)}


def _is_installed(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    if package == "__main__":
        return False
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package == "frusta" or package in sys.stdlib_module_names or "-packages" in file


def _code_parts(value: FunctionType | type) -> list[Any]:
    if isinstance(value, type):
        members = {name: getattr(item, "__func__", getattr(item, "fget", item)) for name, item in vars(value).items()}
        return [value.__bases__, {n: m for n, m in members.items() if isinstance(m, FunctionType) or n[:2] != "__"}]
    cells = []
    for cell in value.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            cells.append(None)
    used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]


def _scene_parts(scene: Scene) -> list[Any]:
    """What is in use, leaving out the free rows that edits and `restore` leave behind."""
    store = scene.store
    nodes = np.flatnonzero(store.serials[: store.node_count])
    slots = np.flatnonzero(store.shape["node"][: store.slot_count] != NONE)
    joints = store.joints[: store.joint_count]
    settings = dict(scene._settings)
    if scene.environment_image is not None:
        del settings["environment"]  # the file may have moved
    return [
        [store.nodes[nodes], store.ids[nodes], store.names[nodes]],
        [store.position[slots], store.shape[slots], store.appearance[slots]],
        [joints[joints["owner"] != NONE], np.trim_zeros(store.weights[: store.weight_count], "b")],
        [{i: item for i, item in enumerate(items) if item is not None} for items in (store.meshes, store.materials)],
        [(rig.animation, rig.players[: rig.pool.top]) for rig in store.rigs.values()],
        sorted(store.variant_parts.items(), key=lambda item: item[0]),
        [scene._lights.parents, settings, scene.time, scene.on_advance, scene.cameras, scene.camera],
    ]
