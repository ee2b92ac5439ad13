"""Which node each slot belongs to, so that a changed node's slots are found without a search."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.table import Indices
from frusta.render.layouts import NONE
from frusta.scene.storage.columns import grown


class SlotOwners:
    """A map between slots and nodes. Unlike the store, it still knows a slot's last node after that is freed."""

    def __init__(self) -> None:
        self.node_of = np.zeros(0, np.uint32)
        self.slot_counts = np.zeros(0, np.int64)
        self._last_slot = np.zeros(0, np.uint32)
        self._was_parent = np.zeros(0, bool)

    def resize(self, nodes: int, slots: int) -> None:
        """Make room for so many nodes and slots."""
        self.node_of = grown(self.node_of, slots, NONE)
        self.slot_counts = grown(self.slot_counts, nodes)
        self._last_slot = grown(self._last_slot, nodes)
        self._was_parent = grown(self._was_parent, nodes)

    def assign(self, slots: Indices, nodes: NDArray[np.uint32]) -> None:
        """Give slots to nodes, or to NONE."""
        old = self.node_of[slots]
        np.subtract.at(self.slot_counts, old[old != NONE], 1)
        self.node_of[slots] = nodes
        live = nodes != NONE
        np.add.at(self.slot_counts, nodes[live], 1)
        self._last_slot[nodes[live]] = slots[live]

    def note_parents(self, parents: NDArray[np.uint32]) -> None:
        """Remember that these nodes have had children."""
        self._was_parent[parents[parents != NONE]] = True

    def leaf_slots(self, nodes: NDArray[Any]) -> Indices | None:
        """Return the slots of these nodes if none has had children or has several slots, else None."""
        return None if self._was_parent[nodes].any() else self._single_slots(nodes)

    def slots(self, nodes: NDArray[Any]) -> Indices:
        """Return the nodes' own slots, sorted."""
        found = self._single_slots(nodes)
        if found is None:
            wanted = np.zeros(len(self.slot_counts) + 1, bool)
            wanted[nodes] = True
            found = np.flatnonzero(wanted.take(self.node_of, mode="clip"))
        return found

    def _single_slots(self, nodes: NDArray[Any]) -> Indices | None:
        counts = self.slot_counts[nodes]
        nodes = nodes[counts > 0]
        slots = self._last_slot[nodes].astype(np.intp)
        return np.sort(slots) if counts.max(initial=0) <= 1 and (self.node_of[slots] == nodes).all() else None
