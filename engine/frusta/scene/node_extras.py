"""The part of a handle that holds a sprite's spin and frame, and the user's own numbers."""

from typing import Any

import numpy as np

from frusta.scene.base.values import Array, as_number
from frusta.scene.instancing.values import as_custom
from frusta.scene.node_appearance import NodeAppearance


class NodeExtras(NodeAppearance):
    """The numbers of a `Node` that its material may read. They reach what its `color` does."""

    __slots__ = ()

    @property
    def spin(self) -> float:
        """The degrees by which a billboard is turned anticlockwise as it faces the viewer."""
        return float(self._extra("spin"))

    @spin.setter
    def spin(self, value: float) -> None:
        self._set_extra("spin", np.array([as_number(value, "spin")]))

    @property
    def frame(self) -> float:
        """The frame of its material's `sprite_sheet`. It is rounded down, and wraps round."""
        return float(self._extra("frame"))

    @frame.setter
    def frame(self, value: float) -> None:
        self._set_extra("frame", np.array([as_number(value, "frame")]))

    @property
    def custom(self) -> Array:
        """Four numbers of your own, for surface and vertex functions. Fewer may be assigned."""
        return self._extra("custom")

    @custom.setter
    def custom(self, value: Any) -> None:
        self._set_extra("custom", as_custom(value, 1))

    def _extra(self, field: str) -> Array:
        first = self._store.extras.read(self._styled_slots()[:1], field)
        value: Array = first.sum(axis=0)  # zeros if it draws nothing
        return value

    def _set_extra(self, field: str, value: Array) -> None:
        self._store.extras.write(self._styled_slots(), field, value)
