"""The part of a scene that tells where things are."""

from typing import Any

import numpy as np

from frusta.scene.base.values import (
    Array,
)
from frusta.scene.scene_tree import SceneTree
from frusta.scene.spatial.bounds import exact_bounds, visible_slots
from frusta.scene.spatial.loose_bounds import LooseBounds


class SceneQueries(SceneTree):
    """The spatial queries of a `Scene`. What they keep between calls is never pickled or copied."""

    def __init__(self) -> None:
        super().__init__()
        self._loose_bounds = LooseBounds()
        self._bounds: tuple[tuple[int, ...], Array] | None = None

    def bounds(self) -> Array:
        """The (2, 3) world box round the visible vertices, as they are posed; zeros if there are none."""
        changes = self.store.changes
        key = tuple(
            log.head for log in (changes.nodes, changes.position, changes.shape, changes.weights, changes.meshes)
        )
        if self._bounds is None or self._bounds[0] != key:
            box = exact_bounds(self.store, visible_slots(self.store))
            self._bounds = key, np.zeros((2, 3)) if box is None else box
        return self._bounds[1].copy()

    def loose_bounds(self, fresh: bool = False) -> Array | None:
        """A box that holds everything visible and perhaps more, at a cost that follows what changed.

        None if there is nothing. With `fresh` it depends on the scene's present state alone.
        """
        return self._loose_bounds.get(self.store, fresh)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_bounds": None}
