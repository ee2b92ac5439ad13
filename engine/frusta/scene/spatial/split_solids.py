"""Solids that are split over the parts of one object, as files split them by material."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.spatial.index import SpatialIndex
from frusta.scene.spatial.matrices import node_worlds
from frusta.scene.spatial.mesh_trees import MeshTree
from frusta.scene.spatial.solids import Solids, find_solids
from frusta.scene.storage import tree
from frusta.scene.storage.rows import INTERNAL


class JoinedTree(MeshTree):
    """The triangles of some meshes that close no solid by themselves, as one mesh."""

    def __init__(self, parts: tuple[MeshTree, ...], earlier: "JoinedTree | None") -> None:
        self.parts, self.positions, self._earlier = parts, np.concatenate([part.positions for part in parts]), None
        if earlier:  # the same meshes in another pose
            self.solids = earlier.solids

    @cached_property
    def solids(self) -> Solids:
        """Those that the parts close together."""
        firsts = np.cumsum([0, *(len(part.positions) for part in self.parts)])
        rest = [part.triangles[~part.solids.used] + first for part, first in zip(self.parts, firsts, strict=False)]
        return find_solids(self.positions, np.concatenate(rest))


class SplitSolids:
    """Finds the parts that may close a solid together, and keeps their joined triangles while they are in use."""

    def __init__(self) -> None:
        self._used: dict[Hashable, JoinedTree] = {}
        self._earlier: dict[Hashable, JoinedTree] = {}

    def begin(self) -> None:
        """Forget what has not been asked for since the last call."""
        self._earlier, self._used = self._used, {}

    def joined(self, store: SceneGraph, index: SpatialIndex, rows: tuple[int, ...]) -> JoinedTree:
        """The open triangles of some rows."""
        parts = tuple(index.triangles_of(store, row) for row in rows)
        key = tuple(id(part.solids) for part in parts)  # the entry keeps those alive
        known = self._used.get(parts) or self._earlier.get(parts) or JoinedTree(parts, self._earlier.get(key))
        self._used[parts] = self._used[key] = known
        return known


def open_parts_with(store: SceneGraph, index: SpatialIndex, row: int) -> tuple[int, ...]:
    """The rows of a row's object that are in the same place as it, and have triangles that close nothing."""
    further = [child for child in tree.children(store, row) if store.cpu_flags[child] & INTERNAL]
    rows = [row, *further]
    if not further and store.cpu_flags[row] & INTERNAL:
        owner = store.parent_of.item(row)
        rows = [owner, *(child for child in tree.children(store, owner) if store.cpu_flags[child] & INTERNAL)]
    rows = [each for each in rows if index.holds(each) and not index.triangles_of(store, each).solids.used.all()]
    if len(rows) < 2:
        return ()
    matrices = node_worlds(store, np.array([row, *rows]))
    return tuple(each for each, matrix in zip(rows, matrices[1:], strict=True) if (matrix == matrices[0]).all())
