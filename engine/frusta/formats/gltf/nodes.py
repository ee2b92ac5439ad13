"""The node hierarchy and its transforms, read a column at a time because files hold very many nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import JsonObject
from frusta.scene.base.transforms import decompose

Floats = NDArray[np.float64]
_NODE_BYTES = 512


@dataclass(frozen=True)
class NodeTree:
    """All of the file's nodes, and which of them the chosen scene shows."""

    nodes: list[dict[str, Any]]
    parents: NDArray[np.int32]
    shown: NDArray[np.bool_]
    warn: Callable[[str], None]
    #: For a node that has several parents, or lies under one that has: its copies, which follow the file's nodes.
    copies: dict[int, list[int]]

    def entry(self, index: int) -> JsonObject:
        return JsonObject(self.nodes[index], f"nodes[{index}]", self.warn)

    def having(self, key: str, rows: list[int]) -> list[int]:
        nodes = self.nodes
        return [row for row in rows if key in nodes[row] and key in self.entry(row)]

    def with_ancestors(self, rows: list[int]) -> NDArray[np.bool_]:
        """The shown nodes, and `rows` with everything above them."""
        kept = self.shown.copy()
        for row in rows:
            while row >= 0 and not kept[row]:
                kept[row] = True
                row = int(self.parents[row])
        return kept


def read_tree(document: GltfDocument, scene: int | str | None) -> NodeTree:
    nodes = document.root.array("nodes")
    if not nodes and not any(entry.array("nodes") for entry in document.root.children("scenes")):
        # A library of meshes: show each of them.
        nodes = [{"mesh": index, "name": mesh.name} for index, mesh in enumerate(document.root.children("meshes"))]
    document.context.check("nodes", len(nodes), "its node count")

    count, children = len(nodes), {}
    for index, node in enumerate(nodes):
        if type(node) is not dict or "children" in node:
            entry = JsonObject(node, f"nodes[{index}]", document.warn)
            nodes[index], children[index] = entry.values, list(dict.fromkeys(entry.indices("children", count, "nodes")))
    parents, copies = _parents(document, nodes, children)
    if (chosen := _choose_scene(document, scene)) is None:
        return NodeTree(nodes, parents, np.ones(len(nodes), bool), document.warn, copies)
    listed = np.zeros(len(nodes), bool)
    listed[chosen.indices("nodes", count, "nodes")] = True
    return NodeTree(nodes, parents, _inherit(listed, parents), document.warn, copies)


def _parents(
    document: GltfDocument, nodes: list[Any], children: dict[int, list[int]]
) -> tuple[NDArray[np.int32], dict[int, list[int]]]:
    """Each node's parent, and `NodeTree.copies`. A node's further parents get copies, which are added to `nodes`."""
    parents, pending = [-1] * len(nodes), []
    for parent, own in children.items():
        for child in own:
            if parents[child] < 0:
                parents[child] = parent
            else:
                pending.append((child, parent))
    copies: dict[int, list[int]] = {}
    if pending:
        total = _placements(len(nodes), children)
        document.context.check("nodes", total, "its node count")
        document.context.reserve(_NODE_BYTES * (total - len(nodes)), "the copies of its shared nodes")
        document.warn(f"nodes[{pending[0][0]}] has several parents, and each was given a copy")
    while pending:
        node, parent = pending.pop()
        pending += [(child, len(nodes)) for child in children.get(node, ())]
        copies.setdefault(node, []).append(len(nodes))
        nodes.append(nodes[node])
        parents.append(parent)
    column = np.array(parents, np.int32)
    if not (rooted := _inherit(column < 0, column)).all():
        raise LoadError(f"the nodes form a cycle: nodes[{rooted.argmin()}] has no root above it")
    return column, copies


def _placements(count: int, children: dict[int, list[int]]) -> int:
    """How many nodes there are once each has one parent."""
    try:
        order = list(TopologicalSorter(children).static_order())
    except CycleError as error:
        raise LoadError(f"the nodes form a cycle: nodes[{error.args[1][0]}] contains itself") from error
    sizes = [1] * count
    for node in order:
        sizes[node] = min(1 + sum(sizes[child] for child in children.get(node, ())), 2**63)
    return sum(sizes[root] for root in set(range(count)).difference(*children.values()))


def _inherit(marked: NDArray[np.bool_], parents: NDArray[np.int32]) -> NDArray[np.bool_]:
    """The marked nodes and their descendants. Each step doubles its reach, so depth costs little."""
    above = np.where(parents < 0, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        marked = marked | marked[above]
        above = above[above]
    return marked


def _choose_scene(document: GltfDocument, scene: int | str | None) -> JsonObject | None:
    scenes = document.root.children("scenes")
    if scene is None:
        if scenes and "scene" in document.root:
            with document.optional("its choice of a scene"):
                return document.follow(document.root, "scene", "scenes")
        return next((entry for entry in scenes if entry.array("nodes")), None)
    for index, entry in enumerate(scenes):
        if scene == (entry.name if isinstance(scene, str) else index):
            return entry
    if scene == 0:
        return None
    offered = ", ".join(f"{index} {entry.name!r}" for index, entry in enumerate(scenes)) or "none"
    raise LoadError(f"it has no scene {scene!r}; its scenes are: {offered}")


def read_transforms(tree: NodeTree, rows: list[int]) -> tuple[Floats, Floats, Floats, Floats | None]:
    """Positions, rotations, scales and shears of the nodes `rows`."""
    positions = _column(tree, rows, "translation", (0.0, 0.0, 0.0))
    rotations = unit_quaternions(_column(tree, rows, "rotation", (0.0, 0.0, 0.0, 1.0)))
    scales = _column(tree, rows, "scale", (1.0, 1.0, 1.0))
    if not (explicit := tree.having("matrix", rows)):
        return positions, rotations, scales, None

    matrices = _column(tree, explicit, "matrix", tuple(np.eye(4).ravel().tolist())).reshape(-1, 4, 4).transpose(0, 2, 1)
    # Exporters that keep three rows leave the fourth at zero, and some write all zeros for "no transform".
    for index in np.flatnonzero(~matrices[:, 3].any(axis=1)).tolist():
        tree.warn(f"nodes[{explicit[index]}].matrix ends in 0, and was read as ending in 1")
        matrices[index] = matrices[index] + np.diag((0, 0, 0, 1)) if matrices[index].any() else np.eye(4)
    if (projective := np.abs(matrices[:, 3] - (0, 0, 0, 1)).max(axis=1) > 1e-3).any():
        raise LoadError(
            f"nodes[{explicit[projective.argmax()]}].matrix must be column-major and end its rows in 0 0 0 1"
        )
    matrices[:, 3] = (0, 0, 0, 1)
    # Some exporters write an identity matrix beside the real translation, rotation and scale.
    used = (matrices != np.eye(4)).any(axis=(1, 2))
    at = np.searchsorted(rows, explicit)[used]
    shears = np.zeros_like(positions)
    if len(at):
        positions[at], rotations[at], scales[at], shears[at] = decompose(matrices[used])
    return positions, rotations, scales, shears if shears.any() else None


def _column(tree: NodeTree, rows: list[int], key: str, default: tuple[float, ...]) -> Floats:
    nodes = tree.nodes
    try:
        column = np.array([nodes[row].get(key, default) for row in rows])
        if column.dtype.kind in "if" and column.shape == (len(rows), len(default)) and np.abs(column).max() < 1e38:
            return column.astype(np.float64, copy=False)
    except (ValueError, OverflowError):
        pass
    # One node at a time, to name the one at fault.
    return np.array([tree.entry(row).numbers(key, default) for row in rows]).reshape(-1, len(default))


def unit_quaternions(values: NDArray[Any]) -> Floats:
    """Normalised; all zeros, which exporters write for "no rotation", becomes that."""
    quaternions = values.astype(np.float64)
    lengths = np.linalg.norm(quaternions, axis=-1, keepdims=True)
    return np.where(lengths > 1e-12, quaternions / np.maximum(lengths, 1e-12), (0.0, 0.0, 0.0, 1.0))
