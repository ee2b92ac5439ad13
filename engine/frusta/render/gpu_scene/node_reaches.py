"""Giving each node's row on the GPU the reach of its material, which is where culling finds it."""

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.table import Indices, Rows, row_indices
from frusta.scene.spatial.reaches import Reaches
from frusta.scene.storage.columns import grown
from frusta.scene.storage.store import Store


class NodeReaches(Reaches):
    """Keeps a copy of the nodes with their reaches filled in, while any material has one."""

    def __init__(self) -> None:
        super().__init__()
        self._nodes: NDArray[np.void] | None = None

    def changed_nodes(self, store: Store) -> Indices:
        """Catch up with the store, and return the nodes whose material has another reach."""
        materials = self.follow(store)
        nodes = np.isin(store.material_of[: store.node_count], materials) if materials else ()
        return np.flatnonzero(nodes)

    def filled_in(self, nodes: NDArray[np.void], edited: Rows) -> NDArray[np.void]:
        """Return the rows to upload."""
        if not self.most:
            self._nodes = None
            return nodes
        rows = row_indices(None if self._nodes is None else edited, len(nodes))
        self._nodes = grown(nodes[:0] if self._nodes is None else self._nodes, len(nodes))
        self._nodes[rows] = nodes[rows]
        self._nodes["reach"][rows] = self.of_material.take(nodes["material"][rows], mode="clip")
        return self._nodes[: len(nodes)]
