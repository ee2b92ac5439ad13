"""Hiding and isolating objects, in ways that can be undone."""

from typing import NamedTuple

import numpy as np

from frusta.scene.instances import Instances
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.scene.storage import tree
from frusta.viewer.state.selection import Selection


class _HiddenInstances(NamedTuple):
    """Instances that were scaled to zero, with the scales to restore."""

    instances: Instances
    ids: np.ndarray
    scales: np.ndarray


class _Saved(NamedTuple):
    """All that the viewer has done to visibility, at one moment."""

    switched: dict[Node, bool]
    instances: list[Selection]
    isolated: Selection | None


class VisibilityEdits:
    """What the viewer has hidden or isolated in one scene.

    An instance has no visibility flag, so it is hidden by a scale of zero. Isolation adds the selected nodes to an
    unused layer and shows the camera only that, so its cost follows the selection and other lights keep shining.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._switched: dict[Node, bool] = {}  # The nodes that the viewer has hidden or shown, and which.
        self._first: dict[Node, bool] = {}  # How each was before that.
        self._isolated: Selection | None = None
        self._instances: list[_HiddenInstances] = []
        self._isolated_from: _HiddenInstances | None = None  # The others of an isolated instance's node.
        self.isolation_layer = 0  # A mask of one bit while something is isolated.

    @property
    def any_hidden(self) -> bool:
        return bool(self._instances or self.isolation_layer) or not all(self._switched.values())

    def set_visible(self, node: Node, visible: bool) -> None:
        self._first.setdefault(node, node.visible)
        node.visible = self._switched[node] = visible

    def save(self) -> _Saved:
        hidden = (Selection.of_id(self._scene, int(each.ids[0])) for each in self._instances)
        return _Saved(dict(self._switched), list(filter(None, hidden)), self._isolated)

    def restore(self, saved: _Saved) -> None:
        """Go back to what `save` returned, for the objects that are still there."""
        self.show_all()
        for node in self._switched | saved.switched:
            if node.alive:
                node.visible = saved.switched.get(node, self._first[node])
        self._switched = dict(saved.switched)
        for selection in saved.instances:
            if selection.alive:
                self.toggle(selection)
        if saved.isolated and saved.isolated.alive:
            self.isolate(saved.isolated)

    def toggle(self, selection: Selection) -> None:
        node, row = selection.node, selection.row
        if row is None or not isinstance(node, Instances):
            self.set_visible(node, not node.visible)
        elif (index := self._index_of(selection)) is None:
            self._instances.append(_hide_instances(node, np.array([row])))
        else:
            _restore_instances(*self._instances.pop(index))

    def hides(self, selection: Selection) -> bool:
        return not selection.node.visible if selection.row is None else self._index_of(selection) is not None

    def isolate(self, selection: Selection) -> None:
        self.end_isolation()
        store, node = self._scene.store, selection.node
        spare = ~int(np.bitwise_or.reduce(store.layers_of[: store.node_count])) & 0xFFFFFFFF
        if not spare:
            raise ValueError("isolating needs a spare layer, and this scene uses all 32")
        self.isolation_layer, self._isolated = 1 << spare.bit_length() - 1, selection
        rows = tree.subtree(store, node._live_row())
        store.layers_of[rows] |= np.uint32(self.isolation_layer)
        store.changes.nodes.add_many(rows)
        if selection.row is not None and isinstance(node, Instances):
            self._isolated_from = _hide_instances(node, np.delete(np.arange(len(node)), selection.row))

    def end_isolation(self) -> None:
        store = self._scene.store
        if self.isolation_layer:
            rows = np.flatnonzero(store.layers_of[: store.node_count] & self.isolation_layer)
            store.layers_of[rows] ^= np.uint32(self.isolation_layer)
            store.changes.nodes.add_many(rows)
        if self._isolated_from:
            _restore_instances(*self._isolated_from)
        self.isolation_layer, self._isolated_from, self._isolated = 0, None, None

    def show_all(self) -> None:
        """Undo all hiding and isolation. What the scene's author hid stays hidden."""
        self.end_isolation()
        while self._instances:
            _restore_instances(*self._instances.pop())
        for node, visible in self._switched.items():
            if node.alive and not visible:
                node.visible = True
        self._switched = dict.fromkeys(self._switched, True)

    def _index_of(self, selection: Selection) -> int | None:
        return next((index for index, (_, ids, _) in enumerate(self._instances) if ids[0] == selection.id), None)


def _hide_instances(instances: Instances, rows: np.ndarray) -> _HiddenInstances:
    hidden = _HiddenInstances(instances, instances.ids[rows], instances.scales[rows])
    instances.update(scales=0.0, index=rows)
    return hidden


def _restore_instances(instances: Instances, ids: np.ndarray, scales: np.ndarray) -> None:
    if instances.alive:
        rows = instances.rows_of(ids)
        still = rows >= 0
        still[still] = ~instances.scales[rows[still]].any(axis=1)  # One that was rescaled meanwhile is left so.
        if still.any():
            instances.update(scales=scales[still], index=rows[still])
