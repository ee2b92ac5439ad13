"""The selection: a node, or one instance of an `Instances` node."""

from typing import NamedTuple

import numpy as np

from frusta.scene.base.transforms import compose
from frusta.scene.instances import Instances
from frusta.scene.node import Node
from frusta.scene.scene import Scene


class LocalTransform(NamedTuple):
    """A position, quaternion and scale, relative to the parent."""

    position: np.ndarray
    rotation: np.ndarray
    scale: np.ndarray


class Selection:
    """A node, or with `row` one of its instances. An instance is tracked by id, since removals change its row."""

    def __init__(self, node: Node, row: int | None = None) -> None:
        self.node = node
        self._instances = node if isinstance(node, Instances) and row is not None else None
        self.id = node.id if self._instances is None else int(self._instances.ids[row])
        self._row, self._row_at = row, node.scene.store.changes.membership.head
        self._transform: tuple[int, LocalTransform] | None = None
        self._ids: tuple[tuple[int, int], np.ndarray] | None = None

    @classmethod
    def of_id(cls, scene: Scene, identity: int) -> "Selection | None":
        found = scene.lookup(identity)
        return cls(*found) if found else None

    @property
    def row(self) -> int | None:
        """The instance's current row, -1 once it is removed, or None for a whole node."""
        head = self.node.scene.store.changes.membership.head
        if self._instances is not None and head != self._row_at:
            self._row, self._row_at = next(iter(np.flatnonzero(self._instances.ids == self.id).tolist()), -1), head
        return self._row

    @property
    def alive(self) -> bool:
        return self.node.alive and self.row != -1

    @property
    def name(self) -> str:
        return display_name(self.node) + ("" if self.row is None else f"[{self.row}]")

    def drawn_ids(self) -> np.ndarray:
        """The ids to outline. The same array is returned until they may have changed."""
        scene = self.node.scene
        key = scene.tree_revision, scene.store.changes.membership.head
        if self._ids is None or self._ids[0] != key:
            ids = self.node.drawn_ids() if self._instances is None else np.array([self.id], np.uint32)
            self._ids = key, ids[ids != 0]
        return self._ids[1]

    def bounds(self) -> np.ndarray:
        return self.node.bounds() if self._instances is None else self._instances.bounds([self.row])

    def world_from_parent(self) -> np.ndarray:
        """Return the world matrix of the space that `transform` is relative to."""
        parent = self._instances or self.node.parent
        return np.eye(4) if parent is None else parent.world_matrix

    def world_matrix(self) -> np.ndarray:
        if self._instances is None:
            return self.node.world_matrix
        return np.asarray(self.world_from_parent() @ compose(*(part[None] for part in self.transform()))[0])

    def transform(self) -> LocalTransform:
        if (instances := self._instances) is None:
            return LocalTransform(self.node.position, self.node.rotation, self.node.scale)
        # Cached, since each column is read whole.
        if self._transform is None or self._transform[0] != instances.scene.revision:
            columns = instances.positions, instances.rotations, instances.scales
            self._transform = (
                instances.scene.revision,
                LocalTransform(*(column[self.row].astype(float) for column in columns)),
            )
        return self._transform[1]

    def change(self, part: str, value: np.ndarray) -> None:
        """Set "position", "rotation" or "scale"."""
        if not self.alive:
            raise ValueError("that object has been removed")
        if self._instances is None:
            setattr(self.node, part, value)
        else:
            self._instances.update(**{f"{part}s": [value]}, index=[self.row])


def display_name(node: Node) -> str:
    """Return a node's name, or for an unnamed one a label such as "mesh 12"."""
    if node.name:
        return node.name
    if isinstance(node, Instances):
        return f"instances {node.id}"
    if node.has_children:  # Finding its mesh would walk the children.
        return f"node {node.id}"
    return f"node {node.id}" if node.mesh is None else node.mesh.name or f"mesh {node.id}"
