"""Deciding when a mesh that `update` has changed has been still for long enough to get levels and clusters again."""

import weakref
from typing import NamedTuple

from frusta.lod.cost import PAYBACK_FRAMES
from frusta.scene.assets.mesh import Mesh

SETTLING_FRAMES = 30
NEVER = 1 << 62


class _History(NamedTuple):
    updates: int
    settled_at: int  # a frame, or 0 if it has not been updated
    wait_frames: int


class Settling:
    """The updates that one renderer has seen of each mesh. A reproducible renderer goes by the mesh alone."""

    def __init__(self, reproducible: bool) -> None:
        self._reproducible = reproducible
        self._histories: weakref.WeakKeyDictionary[Mesh, _History] = weakref.WeakKeyDictionary()

    def settled_at(self, mesh: Mesh, frame: int) -> int:
        """Note a mesh's updates. Return the frame from which it counts as still, or 0 if it has never changed."""
        if self._reproducible:
            return NEVER if mesh._updates else 0
        updates, settled_at, wait = self._histories.get(mesh, (mesh._updates, 0, SETTLING_FRAMES))
        if updates != mesh._updates:
            if 0 < settled_at < frame:  # a build is thrown away, so wait longer unless it had time to pay off
                wait = 2 * wait if frame - settled_at < PAYBACK_FRAMES else SETTLING_FRAMES
            settled_at = frame + wait
        self._histories[mesh] = _History(mesh._updates, settled_at, wait)
        return settled_at
