"""Point instancers, as instance arrays wherever those can hold them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pxr import UsdGeom

from frusta.errors import LoadError
from frusta.formats.building.parts import check_indices, group_rows
from frusta.formats.building.rigs import RigNode
from frusta.formats.building.tree import FileNode
from frusta.formats.context import LoadContext
from frusta.formats.usd.timeline import StageTime, matrices_of
from frusta.scene.assets.parts import InstanceArrays
from frusta.scene.base.transforms import compose, decompose
from frusta.scene.base.values import Array

#: Copies that move or deform need nodes of their own. More than this many stay at rest.
MOST_ANIMATED = 10_000


def read_instancer(
    prim: Any, prototypes: Sequence[RigNode | None], timeline: StageTime, context: LoadContext
) -> list[FileNode]:
    """The children of a PointInstancer's node."""
    instancer, rest = UsdGeom.PointInstancer(prim), timeline.rest
    indices = np.array(instancer.GetProtoIndicesAttr().Get(rest) or (), np.int64)
    context.check("instances", len(indices), "its count of instances")
    context.reserve(128 * len(indices), "its instances")
    check_indices(indices, len(prototypes), "prototype")
    if not len(indices):
        return []

    def transforms(time: Any) -> Array:
        found = instancer.ComputeInstanceTransformsAtTime(time, time, instancer.ExcludeProtoXform, instancer.IgnoreMask)
        return matrices_of(found).reshape(-1, 4, 4) if found else np.zeros((0, 4, 4))

    if len(matrices := transforms(rest)) != len(indices):
        raise LoadError("its positions, orientations, scales and prototype indices differ in count")
    shown = np.flatnonzero(np.array(instancer.ComputeMaskAtTime(rest) or np.ones(len(indices)), bool))
    names = ("positions", "orientations", "orientationsf", "scales")
    samples = [code for name in names for code in prim.GetAttribute(name).GetTimeSamples()]
    few = len(indices) <= MOST_ANIMATED
    codes = timeline.codes(samples, width=len(indices) if few else 0)
    poses = [transforms(code) for code in codes.tolist()] if few else []
    moves = bool(poses) and all(len(pose) == len(indices) for pose in poses)
    recast = any(prim.GetAttribute(name).ValueMightBeTimeVarying() for name in ("protoIndices", "invisibleIds"))
    if recast or (len(codes) and not moves):
        context.skip(f"animation of the instancer {prim.GetName()!r} was left out")

    children: list[FileNode] = []
    for index, rows in group_rows(indices[shown]):
        if (prototype := prototypes[index]) is None:
            continue
        rows, rigid = shown[rows], _is_rigid(prototype)
        if not (few or rigid):
            context.skip(f"the many copies of {prototype.name!r} stay at rest")
        if few and (moves or not rigid):
            for row in rows.tolist():
                children.append(node := RigNode(f"{prototype.name} {row}", (), matrices[row], [prototype]))
                if moves:
                    timeline.move(node, codes, np.array([pose[row] for pose in poses]))
        else:
            children += _copies(prototype, matrices[rows], context)
    return children


def _is_rigid(node: FileNode) -> bool:
    assert isinstance(node, RigNode)
    return not (node.keys or node.joints or node.light) and all(map(_is_rigid, node.children))


def _copies(node: FileNode, matrices: Array, context: LoadContext) -> Iterator[RigNode]:
    """A node of instances for each node at or below `node` that draws, with a copy for each of `matrices`."""
    assert isinstance(node, RigNode)
    if node.hidden:
        return
    if node.rest is not None:
        matrices = matrices @ compose(*node.rest)
    elif node.parent_from_local is not None:
        matrices = matrices @ node.parent_from_local
    if node.parts:
        inner = node.instances
        count = len(matrices) * (len(inner.positions) if inner else 1)
        context.check("instances", count, "its count of instances")
        context.reserve(64 * count, "its instances")
        placed = matrices
        if inner and inner.rotations is not None and inner.scales is not None:
            placed = (matrices[:, None] @ compose(inner.positions, inner.rotations, inner.scales)).reshape(-1, 4, 4)
        if not np.isfinite(placed).all():
            raise LoadError(f"the transform of a copy of {node.name!r} is not finite")
        positions, rotations, scales, shears = decompose(placed)
        # Instance arrays hold no shear. Half-precision orientations leave a little, which is no reason for a node.
        sheared = np.abs(shears).max(axis=1) > 4e-3 * np.abs(scales).max(axis=1)
        context.check("nodes", int(sheared.sum()), "its count of sheared instances")
        yield from (RigNode(node.name, node.parts, matrix) for matrix in placed[sheared])
        if not sheared.all():
            arrays = InstanceArrays(positions[~sheared], rotations[~sheared], scales[~sheared])
            yield RigNode(node.name, node.parts, instances=arrays, morph_weights=node.morph_weights)
    for child in node.children:
        yield from _copies(child, matrices, context)
