"""How far a scene's vertex functions may move vertices."""

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.storage.changes import indices_of
from frusta.scene.storage.columns import grown
from frusta.scene.storage.store import Store


def reach_of(material: Material | None) -> float:
    """A material's reach if it has a vertex function, and that of its points if their size is in the scene's units."""
    if material is None:
        return 0.0
    corner = 0.5**0.5 * material.point_size if material.point_units == "scene" else 0.0
    return corner + (0.0 if material.vertex is None else material.reach or 0.0)


class Reaches:
    """Each material's reach by its index, `of_material`, and the `most` of those."""

    def __init__(self) -> None:
        self.of_material = np.zeros(0, np.float32)
        self.most = 0.0
        self._cursor = -1

    def follow(self, store: Store) -> list[int]:
        """Catch up with the store, and return the materials whose reach changed."""
        log = store.changes.materials
        if self._cursor == log.head:
            return []
        rows, self._cursor = log.since(self._cursor), log.head
        indices = np.arange(len(store.materials)) if rows is None else indices_of(rows)
        reaches = np.array([reach_of(store.materials[index]) for index in indices.tolist()], np.float32)
        self.of_material = grown(self.of_material, len(store.materials))
        changed: list[int] = indices[reaches != self.of_material[indices]].tolist()
        if changed:
            self.of_material[indices] = reaches
            self.most = float(self.of_material.max())
        return changed
