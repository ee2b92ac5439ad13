"""Saving a store's contents, and going back to them."""

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.changes import ChangeLog, indices_of
from frusta.scene.storage.columns import raw
from frusta.scene.storage.store import TABLES, Store

_SCALARS = ("first_root", "max_depth", "has_colors", "has_mirrors")
_CONTAINERS = ("node_pool", "slot_pool", "joint_pool", "weight_pool", "id_pool", "variant_parts", "external")
_DRAWN_FIELDS = ("mesh", "material", "joints", "morphs")


class StoreSnapshot:
    """A copy of one store's columns, pools and registries. It can be restored any number of times."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._columns = {
            name: getattr(store, name)[: getattr(store, f"{table}_count")].copy()
            for table, columns in TABLES.items()
            for name in columns
        }
        self._cursors = {name: log.head for name, log in vars(store.changes).items()}
        self._extras = store.extras.rows.copy()
        self._scalars = {name: getattr(store, name) for name in _SCALARS}
        self._containers = {name: getattr(store, name).copy() for name in _CONTAINERS}
        self._registries = store.mesh_registry.state(), store.material_registry.state()

    def restore(self) -> None:
        """Put the contents back, logging only the rows that differ."""
        store = self.store
        for columns in TABLES.values():
            for name, blank in columns.items():
                self._restore_column(store, name, blank)
        store.extras.restore(self._extras)
        self._cursors = {name: log.head for name, log in vars(store.changes).items()}
        store.external_version += store.external != self._containers["external"]
        store.tree_version += 1
        vars(store).update(self._scalars, **{name: saved.copy() for name, saved in self._containers.items()})
        store.mesh_registry.restore(self._registries[0])
        store.material_registry.restore(self._registries[1])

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
