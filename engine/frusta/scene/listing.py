"""Finding nodes and naming ids, in scenes too large to make a handle for everything."""

from collections.abc import Iterator, Sequence
from typing import Protocol, overload

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.node import Node
from frusta.scene.storage.rows import GROUP, INTERNAL, NONE


class HandleSource(Protocol):
    """What a `NodeList` needs of its scene."""

    store: SceneGraph

    def _handle_at(self, row: int, serial: int) -> Node: ...


class NodeList(Sequence[Node]):
    """Nodes as they were when the list was made. Each handle is made when it is asked for."""

    def __init__(self, scene: HandleSource, rows: Array, serials: Array | None = None) -> None:
        self._scene, self._rows = scene, rows
        self._serials = scene.store.serials[rows] if serials is None else serials

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Node: ...
    @overload
    def __getitem__(self, index: slice) -> "NodeList": ...
    def __getitem__(self, index: int | slice) -> "Node | NodeList":
        if isinstance(index, slice):
            return NodeList(self._scene, self._rows[index], self._serials[index])
        return self._scene._handle_at(self._rows.item(index), self._serials.item(index))

    def __contains__(self, node: object) -> bool:
        return len(self._places(node)) > 0

    def index(self, node: object, start: int = 0, stop: int | None = None) -> int:
        """Where a node is in the list; ValueError if it is not there."""
        places = [place for place in self._places(node) if place in range(len(self))[start:stop]]
        if not places:
            raise ValueError(f"{node!r} is not in the list")
        return places[0]

    def _places(self, node: object) -> list[int]:
        if not isinstance(node, Node) or node._store is not self._scene.store:
            return []
        return [int(place) for place in np.flatnonzero(self._serials == node._serial)]

    def __iter__(self) -> Iterator[Node]:
        return map(self.__getitem__, range(len(self)))


def listed_rows(store: SceneGraph) -> Array:
    """The rows of all nodes that have handles, oldest first."""
    used = slice(0, store.node_count)
    rows = np.flatnonzero((store.serials[used] != 0) & (store.cpu_flags[used] & INTERNAL == 0))
    return rows[np.argsort(store.serials[rows], kind="stable")]


def locate(store: SceneGraph, object_id: int) -> tuple[int, int | None] | None:
    """The node row that an id belongs to and, for a copy in an instance group, its index there; None if unused."""
    rows = np.flatnonzero(store.ids[: store.node_count] == object_id)
    if len(rows):
        row = int(rows[store.depth_of[rows].argmin()])
        if not store.cpu_flags[row] & INTERNAL:
            return row, None
        row = store.parent_of.item(row)
        return row, int((store.groups[row].read(store, "id") == object_id).argmax())
    slots = np.flatnonzero(store.appearance["id"][: store.slot_count] == object_id)
    for slot in slots[store.shape["node"][slots] != NONE][:1].tolist():
        node = store.shape["node"].item(slot)
        group = store.groups[store.parent_of.item(node)]
        assert isinstance(group, RigidGroup)
        return group.row, int((group.slots[(group.part_rows == node).argmax()] == slot).argmax())
    return None


def id_names(store: SceneGraph, wanted: Array | None) -> dict[int, str]:
    """A name for each id, or for each of those wanted that exists."""
    names = {}
    rows = listed_rows(store)
    for row in (rows if wanted is None else rows[np.isin(store.ids[rows], wanted)]).tolist():
        names[store.ids.item(row)] = _name(store, row)
    for row in rows[store.cpu_flags[rows] & GROUP != 0].tolist():
        ids, name = store.groups[row].read(store, "id"), _name(store, row)
        places = np.arange(len(ids)) if wanted is None else np.flatnonzero(np.isin(ids, wanted))
        names.update(zip(ids[places].tolist(), (f"{name}[{place}]" for place in places.tolist()), strict=True))
    return names


def _name(store: SceneGraph, row: int) -> str:
    group = store.groups.get(row)
    mesh = store.mesh_of.item(group.part_rows[0] if isinstance(group, RigidGroup) else row)
    return store.names[row] or (mesh != NONE and store.mesh_registry[mesh].name) or f"node {store.ids[row]}"
