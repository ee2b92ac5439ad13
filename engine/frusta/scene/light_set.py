"""The lights of one scene, and their rows in world space."""

from typing import Any

import numpy as np

from frusta.scene.base.transforms import transform_points
from frusta.scene.base.values import Array
from frusta.scene.lights import LIGHT, Light, light_rows
from frusta.scene.storage.rows import NONE
from frusta.scene.storage.store import Store


class LightSet:
    """A scene's lights and their parent nodes. It watches both, to keep the rows in world space up to date."""

    def __init__(self) -> None:
        #: Each light's parent row, or NONE.
        self.parents: dict[Light, int] = {}
        self.version = 0
        self._local: Array | None = None
        self._index_of: dict[Light, int] = {}
        self._parent_rows = np.empty(0, np.int64)
        #: The parent row of each of the last `rows`.
        self.shining_parents = self._parent_rows
        self._stale: set[Light] = set()
        self._world = np.empty(0, LIGHT)
        self._world_key: tuple[int, int] | None = None

    def add(self, light: Light, parent: int) -> None:
        """Add a light under a node row."""
        self.parents[light] = parent
        light._watch(self)
        self._rearranged()

    def remove(self, light: Light) -> None:
        """Remove a light."""
        del self.parents[light]
        light._unwatch(self)
        self._rearranged()

    def remove_under(self, rows: Array) -> None:
        """Remove the lights that some node rows carry."""
        gone = set(rows.tolist())
        for light in [light for light, parent in self.parents.items() if parent in gone]:
            self.remove(light)

    def replace(self, parents: dict[Light, int]) -> None:
        """Have exactly these lights, in this order."""
        if list(parents.items()) != list(self.parents.items()):
            for light in list(self.parents):
                self.remove(light)
            for light, parent in parents.items():
                self.add(light, parent)

    def _rearranged(self) -> None:
        self._local = None
        self._stale.clear()
        self.version += 1

    def _edited(self, light: Light) -> None:
        self._stale.add(light)
        self.version += 1

    def rows(self, store: Store) -> Array:
        """`LIGHT` rows of the lights that are not under a hidden node: the same object until they differ."""
        if self._local is None:
            self._local = light_rows(list(self.parents))
            self._index_of = {light: index for index, light in enumerate(self.parents)}
            self._parent_rows = np.array(list(self.parents.values()), np.int64)
        elif stale := list(self._stale):
            self._local[[self._index_of[light] for light in stale]] = light_rows(stale)
        self._stale.clear()
        attached = np.flatnonzero(self._parent_rows != NONE)
        key = (self.version, store.changes.nodes.head if len(attached) else 0)
        if key != self._world_key:
            rows, self.shining_parents = self._local.copy(), self._parent_rows
            if len(attached):
                matrices = store.world_matrices(self._parent_rows[attached])
                rows["position"][attached] = transform_points(matrices, rows["position"][attached])
                directions = np.einsum("nij,nj->ni", matrices[:, :3, :3], rows["direction"][attached])
                lengths = np.linalg.norm(directions, axis=1)
                rows["direction"][attached] = directions / np.where(lengths > 0, lengths, 1)[:, None]
                dark = attached[~store.visible_in_tree(self._parent_rows[attached]) | (lengths == 0)]
                rows, self.shining_parents = np.delete(rows, dark), np.delete(self._parent_rows, dark)
            if rows.tobytes() != self._world.tobytes():
                rows.flags.writeable = False
                self._world = rows
            self._world_key = key
        return self._world

    def __reduce__(self) -> tuple[Any, ...]:
        return LightSet, (), {"parents": self.parents}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.replace(state["parents"])
