"""Building a Model from a file's hierarchy, in which a node may be instanced under several parents."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.scene.assets.parts import Part
from frusta.scene.base.transforms import decompose
from frusta.scene.base.values import Array
from frusta.scene.camera import Camera
from frusta.scene.model import Model

_NODE_BYTES = 512


@dataclass(eq=False, repr=False)
class FileNode:
    """A node as the file has it. Several parents may have it as a child, and each gets a copy."""

    name: str = ""
    parts: tuple[Part, ...] = ()
    parent_from_local: Array | None = None
    children: list["FileNode"] = field(default_factory=list)
    cameras: list[Camera] = field(default_factory=list)


def build_model(roots: Sequence[FileNode], context: LoadContext, *, may_be_empty: bool = False) -> Model:
    """A Model with a node for each placement of each FileNode, within the limits."""
    count, drawn = _count(FileNode(children=list(roots)))
    context.check("nodes", count - 1, "its node count")
    context.check("instances", drawn, "its count of drawn parts")
    context.reserve(count * _NODE_BYTES, f"its {count - 1:,} nodes")
    nodes, parents = placements(roots)
    cameras = [(index, camera) for index, node in enumerate(nodes) for camera in node.cameras]
    if not drawn:
        if not (may_be_empty and nodes):
            raise LoadError("; ".join(["it holds nothing that can be drawn", *context.skipped[:3]]))
        context.skip("it holds nothing that can be drawn")

    matrices = np.tile(np.eye(4), (len(nodes), 1, 1))
    for index, node in enumerate(nodes):
        if node.parent_from_local is not None:
            matrices[index] = node.parent_from_local
    for index in np.flatnonzero(~np.isfinite(matrices).all(axis=(1, 2)))[:1].tolist():
        raise LoadError(f"the transform of node {nodes[index].name!r} is not finite")
    positions, rotations, scales, shears = decompose(matrices)
    names, parts = [node.name for node in nodes], [node.parts for node in nodes]
    return Model(names, parents, positions, rotations, scales, shears if shears.any() else None, parts, cameras=cameras)


def placements(roots: Sequence[FileNode]) -> tuple[list[FileNode], list[int]]:
    """The FileNode and the parent of each node that `build_model` makes."""
    nodes: list[FileNode] = []
    parents: list[int] = []
    pending = [(root, -1) for root in reversed(roots)]
    while pending:
        node, parent = pending.pop()
        pending += [(child, len(nodes)) for child in reversed(node.children)]
        nodes.append(node)
        parents.append(parent)
    return nodes, parents


def _count(top: FileNode) -> tuple[int, int]:
    """Count the nodes and parts under `top`, with every placement, without making the copies."""
    totals: dict[FileNode, tuple[int, int]] = {}
    path, entered = [(top, iter(top.children))], {top}
    while path:
        node, rest = path[-1]
        if (child := next(rest, None)) is None:
            path.pop()
            nodes, parts = (sum(totals[child][kind] for child in node.children) for kind in (0, 1))
            totals[node] = min(nodes + 1, 2**63), min(parts + len(node.parts), 2**63)
        elif child not in entered:
            entered.add(child)
            path.append((child, iter(child.children)))
        elif child not in totals:
            raise LoadError(f"its nodes form a cycle: {child.name!r} contains itself")
    return totals[top]
