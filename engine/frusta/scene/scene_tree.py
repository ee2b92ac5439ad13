"""The part of a scene that finds nodes and hands out their handles."""

from typing import Any, cast
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base.values import (
    as_integer,
    as_integers,
    as_text,
)
from frusta.scene.instances import Instances
from frusta.scene.listing import NodeList, id_names, listed_rows, locate
from frusta.scene.node import Node
from frusta.scene.state import SceneState
from frusta.scene.storage import tree
from frusta.scene.storage.rows import (
    GROUP,
    HAS_ATTACHMENTS,
    INTERNAL,
    MODEL_ROOT,
    NONE,
)


class SceneTree(SceneState):
    """The ways to reach the nodes of a `Scene`."""

    def __init__(self) -> None:
        super().__init__()
        self._handles: WeakValueDictionary[int, Node] = WeakValueDictionary()

    @property
    def roots(self) -> list[Node]:
        """The nodes that have no parent."""
        return list(self.list_children())

    @property
    def models(self) -> NodeList:
        """What `add_model` returned, and the `Instances` of models, oldest first."""
        return NodeList(self, np.array(list(self.store.placements), np.intp))

    def list_children(self, parent: Node | None = None) -> NodeList:
        """The children of a node, or the roots, as a sequence that stays cheap at a million entries."""
        rows = np.array(tree.children(self.store, self._parent_row(parent)), np.intp)
        return NodeList(self, rows[self.store.cpu_flags[rows] & INTERNAL == 0])

    def find(self, name: str) -> Node | None:
        """The oldest node with exactly this name, or None."""
        rows = listed_rows(self.store)
        found = rows[self.store.names[rows] == np.array(as_text(name, "name"), object)]
        return self._handle(int(found[0])) if len(found) else None

    def search(self, text: str = "") -> NodeList:
        """All nodes whose name holds `text`, in either case, oldest first."""
        rows, text = listed_rows(self.store), as_text(text, "text").casefold()
        if text:
            rows = rows[np.array([text in name.casefold() for name in self.store.names[rows].tolist()], bool)]
        return NodeList(self, rows)

    def lookup(self, id: int) -> tuple[Node, int | None] | None:
        """What an id stands for: (node, None), or (instances, row). None for 0 and for what has been removed."""
        found = locate(self.store, id) if (id := as_integer(id, "id")) else None
        return found and (self._handle(found[0]), found[1])

    def names(self, ids: ArrayLike | None = None) -> dict[int, str]:
        """A name for every id, or for those given. A copy in `Instances` is named like "rocks[12]"."""
        return id_names(self.store, None if ids is None else as_integers(ids, "ids"))

    @property
    def tree_revision(self) -> int:
        """A number that rises whenever nodes are added, removed, renamed or reparented."""
        return self.store.tree_version

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_handles": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _handles=WeakValueDictionary())

    def _handle(self, row: int) -> Node:
        """The one handle of a live row."""
        serial = self.store.serials.item(row)
        handle = self._handles.get(serial)
        if handle is None:
            kind = Instances if self.store.cpu_flags.item(row) & GROUP else Node
            handle = self._handles[serial] = kind(cast(Any, self), row)
        return handle

    def _handle_at(self, row: int, serial: int) -> Node:
        """The handle of the node with a serial number: a dead one if that node has left its row."""
        if self.store.serials.item(row) == serial:
            return self._handle(row)
        removed = Node(cast(Any, self), row)
        removed._serial = serial
        return removed

    def _parent_row(self, parent: Node | None) -> int:
        if parent is None:
            return NONE
        if not isinstance(parent, Node):
            raise TypeError(f"parent must be a Node or None, not {type(parent).__name__}")
        if parent._store is not self.store:
            raise ValueError("the parent belongs to another scene")
        return parent._live_row()

    def _remove_subtree(self, row: int) -> None:
        store, rows = self.store, tree.subtree(self.store, row)
        store.check_removable(rows)
        if len(attached := rows[store.cpu_flags[rows] & HAS_ATTACHMENTS != 0]):
            self._lights.remove_under(attached)
            self._text.remove_under(attached)
        placed = rows[store.cpu_flags[rows] & MODEL_ROOT != 0].tolist()
        if gone := {id(camera) for root in placed for camera in self._model_cameras.pop(root, ())}:
            self.cameras[:] = [camera for camera in self.cameras if id(camera) not in gone]
        store.remove_subtree(rows)
