"""A shadow map: a view from a light into a tile of the atlas, and what it knows of its past."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frusta.render.shadows.fit import Array

_KEYS = itertools.count(1)


class AtlasTile(NamedTuple):
    """A square of the atlas."""

    x: int
    y: int
    side: int

    @property
    def middle(self) -> tuple[float, float, float]:
        """Its centre and half its width."""
        return self.x + self.side / 2, self.y + self.side / 2, self.side / 2


@dataclass(frozen=True, eq=False)
class Aim:
    """Where a map looks in one frame.

    Attributes
    ----------
    clip_from_world
        For positions relative to `origin`.
    fixed
        All of that apart from `window`, the whole pages by which a cascade has moved sideways.
    reach
        What a cascade serves, from the start of the fade into it to its end. None for a local light's map.
    """

    tile: AtlasTile
    origin: Array
    clip_from_world: Array
    fixed: Hashable
    window: tuple[int, int] = (0, 0)
    reach: tuple[float, float] | None = None
    shadow_distance: float = 0.0


class ShadowMap:
    """The view that draws into one slot of the atlas.

    Attributes
    ----------
    key
        Changes whenever nothing that the map holds is of any more use. The GPU keeps the one that its pages are of.
    restless
        Whether the key changed in both of its last two frames, so that keeping still casters would be wasted.
    drawn_for
        What it was last brought up to date for, or None if that no longer holds.
    """

    def __init__(self, slot: int, aim: Aim) -> None:
        self.slot = slot
        self.aim = aim
        self.key = 0
        self.restless = False
        self.drawn_for: Hashable = None
        self._keyed_by: Hashable = None
        self._changed = False

    def rekey(self, keyed_by: Hashable) -> None:
        """Begin a frame, given all that the map's contents depend on besides its window and edits of the scene."""
        changed = keyed_by != self._keyed_by
        self.restless, self._changed = changed and self._changed, changed
        if changed:
            self._keyed_by, self.key = keyed_by, next(_KEYS) % 0xFFFFFFFF + 1


def frustum_planes(clip_from_world: Array) -> Array:
    """Return a view's four sides and its far plane, facing inwards. An infinite far plane passes everything."""
    rows = clip_from_world
    planes = np.vstack([rows[3] + rows[:2], rows[3] - rows[:2], rows[2]])
    unit: Array = planes / np.maximum(np.linalg.norm(planes[:, :3], axis=1, keepdims=True), 1e-100)
    return unit
