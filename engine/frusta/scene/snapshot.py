"""Remembering a scene's whole state, and going back to it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.base.values import Array
from frusta.scene.storage.changes import ChangeLog, indices_of
from frusta.scene.storage.columns import raw
from frusta.scene.storage.store import TABLES, Store

if TYPE_CHECKING:
    from frusta.scene.scene import Scene

_POOLS = ("node_pool", "slot_pool", "joint_pool", "weight_pool", "id_pool")
_PLAIN = ("first_root", "max_depth", "has_colors", "has_mirrors")
_DRAWN_FIELDS = ("mesh", "material", "joints", "morphs")


class Snapshot:
    """The state of one scene at one moment, from `Scene.snapshot`. It can be restored any number of times."""

    def __init__(self, scene: "Scene") -> None:
        store = self._store = scene.store
        self._columns = {
            name: getattr(store, name)[: getattr(store, f"{table}_count")].copy()
            for table, columns in TABLES.items()
            for name in columns
        }
        self._cursors = {name: log.head for name, log in vars(store.changes).items()}
        self._records = _records(vars(store))
        self._registries = store.mesh_registry.state(), store.material_registry.state()
        materials = all_materials(scene)
        self._values = [(value, value._values()) for value in (*materials, *scene.lights)]
        # Their arrays are replaced, never written to, so holding on to them is enough.
        shared = [*filter(None, store.meshes), *{t.image for m in materials for t in m.textures.values()}]
        self._contents: list[list[Any]] = [[value, value.version, _contents(value)] for value in shared]
        self._lights, self._settings = dict(scene._lights.parents), dict(scene._settings)
        self._rest = scene.time, scene.camera, scene.debug._row, list(scene.cameras), list(scene.on_advance)

    def _restore(self, scene: "Scene") -> None:
        store = scene.store
        if store is not self._store:
            raise ValueError("this snapshot was taken of another scene")
        for columns in TABLES.values():
            for name, blank in columns.items():
                self._restore_column(store, name, blank)
        self._cursors = {name: log.head for name, log in vars(store.changes).items()}
        store.external_version += store.external != self._records["external"]
        store.tree_version += 1
        vars(store).update(_records(self._records))
        store.mesh_registry.restore(self._registries[0])
        store.material_registry.restore(self._registries[1])
        scene._lights.replace(self._lights)
        for value, values in self._values:
            value._restore(values)
        for entry in self._contents:
            shared, version, contents = entry
            if shared.version != version:
                vars(shared).update(contents)
                shared._notify()
                entry[1] = shared.version
        if any(value is not scene._settings[name] for name, value in self._settings.items()):
            scene._settings = dict(self._settings)
            scene._settings_version += 1
        scene.time, scene.camera, scene.debug._row, scene.cameras[:], scene.on_advance[:] = self._rest

    def _restore_column(self, store: Store, name: str, blank: Array) -> None:
        column, saved = getattr(store, name), self._columns[name]
        log: ChangeLog | None = getattr(store.changes, name, None)
        if log is None:
            column[: len(saved)], column[len(saved) :] = saved, blank
            return
        touched = log.since(self._cursors[name])
        table = next(table for table, columns in TABLES.items() if name in columns)
        rows = np.arange(getattr(store, f"{table}_count")) if touched is None else indices_of(touched)
        old = np.empty((len(rows), *column.shape[1:]), column.dtype)
        known = np.searchsorted(rows, len(saved))
        old[:known], old[known:] = saved[rows[:known]], blank
        new = column[rows]
        differs = raw(old).view(f"V{old.strides[0]}") != raw(new).view(f"V{old.strides[0]}") if len(rows) else rows > 0
        raw(column)[rows] = raw(old)
        log.add_many(rows[differs])
        if name == "nodes":
            store.changes.drawables.add_many(rows[np.any([old[f] != new[f] for f in _DRAWN_FIELDS], axis=0)])
        elif name == "shape":
            store.changes.membership.add_many(rows[old["node"] != new["node"]])


def all_materials(scene: "Scene") -> list[Material]:
    """The materials that are drawn, and those that a variant or a later copy may bring in."""
    store = scene.store
    parts = {*store.variant_parts.values()}
    spare = [material for part in parts for material in (part.material, *part.variants.values())]
    return list(dict.fromkeys([*filter(None, store.materials), *spare, scene._default_material]))


def _records(source: dict[str, Any]) -> dict[str, Any]:
    """Independent copies of what a store keeps outside its columns."""
    return {
        **{name: source[name] for name in _PLAIN},
        **{name: source[name].copy() for name in (*_POOLS, "placements", "variant_parts", "external")},
        **{name: {key: record.copy() for key, record in source[name].items()} for name in ("groups", "animators")},
    }


def _contents(value: Any) -> dict[str, Any]:
    return {key: item for key, item in vars(value).items() if key not in ("_watchers", "version")}
