"""Building a Model whose nodes also have lights, skins, morph weights, instances and animation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from frusta.formats.building.tree import FileNode, build_model, placements
from frusta.formats.context import LoadContext
from frusta.scene.animation.clips import Channel, Clip
from frusta.scene.assets.parts import InstanceArrays, Skin
from frusta.scene.assets.vertices import MorphTarget
from frusta.scene.base.transforms import accumulate, compose
from frusta.scene.base.values import Array
from frusta.scene.lights import DirectionalLight, Light
from frusta.scene.model import Model

#: Lights that would give a model more than this many lux are dimmed to give it `_DIMMED_LUX`.
_BLINDING_LUX, _DIMMED_LUX = 12.0, 3.0


class Keys(NamedTuple):
    """A `Channel` of the clip with a given index, before its node has a number."""

    clip: int
    path: str
    times: Array
    values: Array
    interpolation: str = "linear"


@dataclass(eq=False, repr=False)
class RigNode(FileNode):
    """A FileNode with all else that a Model's node can have.

    Attributes
    ----------
    rest
        The position, rotation and scale, in place of `parent_from_local`. A matrix can be taken apart in several ways,
        and clips that move only some of the three need the right one.
    joints, inverse_bind
        The skin of its parts.
    """

    rest: tuple[Sequence[float] | Array, ...] | None = None
    hidden: bool = False
    light: Light | None = None
    joints: Sequence["RigNode"] = ()
    inverse_bind: Array | None = None
    morph_weights: Array | None = None
    instances: InstanceArrays | None = None
    keys: list[Keys] = field(default_factory=list)


def build_rigged_model(roots: Sequence[FileNode], clip_names: Sequence[str], context: LoadContext) -> Model:
    """Like `build_model`, for RigNodes. Clips that move nothing are left out, and clips alone make a model."""
    model = build_model(roots, context, may_be_empty=_has_keys(roots))
    nodes = [node for node in placements(roots)[0] if isinstance(node, RigNode)]
    drawn = sum(len(node.parts) * (len(node.instances.positions) if node.instances else 1) for node in nodes)
    context.check("instances", drawn, "its count of drawn parts")
    context.reserve(sum(keys.values.nbytes for node in nodes for keys in node.keys), "its animation")
    columns = [np.array(column) for column in (model.positions, model.rotations, model.scales)]
    rows_of: dict[RigNode, list[int]] = {}
    channels: list[list[Channel]] = [[] for _ in clip_names]
    for row, node in enumerate(nodes):
        rows_of.setdefault(node, []).append(row)
        for column, value in zip(columns, node.rest or (), strict=False):
            column[row] = value
        for keys in node.keys:
            channels[keys.clip].append(Channel(row, *keys[1:]))
    # A skeleton is placed once for all copies of its mesh, or once with each.
    skins = {
        row: Skin(np.array([rows_of[j][copy * len(rows_of[j]) // len(rows)] for j in node.joints]), node.inverse_bind)
        for node, rows in rows_of.items()
        if node.inverse_bind is not None
        for copy, row in enumerate(rows)
    }
    model = Model(
        model.names,
        model.parents,
        columns[0],
        columns[1],
        columns[2],
        model.shears,
        model.parts,
        skins=skins,
        morph_weights={row: node.morph_weights for row, node in enumerate(nodes) if node.morph_weights is not None},
        instancing={row: node.instances for row, node in enumerate(nodes) if node.instances},
        clips=[Clip(name, moved) for name, moved in zip(clip_names, channels, strict=True) if moved],
        cameras=model.cameras,
        lights=[(row, node.light) for row, node in enumerate(nodes) if node.light],
        hidden=[row for row, node in enumerate(nodes) if node.hidden],
    )
    if model.lights:
        _dim_blinding_lights(model, context)
    return model


def strongest_joints(vertices: Array, joints: Array, weights: Array, count: int, fallback: int) -> tuple[Array, Array]:
    """(count, 4 or 8) joints and weights from a list of influences. A vertex with none follows joint `fallback`."""
    order = np.lexsort((-weights, vertices))
    order = order[(weights[order] > 0) & (vertices[order] < count)]
    vertices = vertices[order]
    rank = np.arange(len(order)) - np.searchsorted(vertices, vertices)
    width = 8 if rank.max(initial=0) >= 4 else 4
    chosen, amounts, kept = np.zeros((count, width), np.int64), np.zeros((count, width)), rank < width
    chosen[:, 0], amounts[:, 0] = fallback, 1
    chosen[vertices[kept], rank[kept]], amounts[vertices[kept], rank[kept]] = joints[order[kept]], weights[order[kept]]
    return chosen, amounts


def sparse_morph(name: str, count: int, rows: Array, offsets: Sequence[Array], context: LoadContext) -> MorphTarget:
    """A target for `count` vertices, from the offsets of the positions and of the normals of those in `rows`."""
    context.reserve(24 * count, "its blend shapes")
    dense = np.zeros((2, count, 3), np.float32)
    for target, given in zip(dense, offsets, strict=True):
        if len(given) == len(rows):
            target[rows[rows < count]] = given[rows < count]
    return MorphTarget(dense[0], dense[1] if dense[1].any() else None, name=name)


def inbetween_weights(amounts: Array, stops: Sequence[float]) -> Array:
    """(K, S) weights of the shapes that a blend shape passes through, each whole where the amount is at its stop."""
    knots = np.unique([0.0, *stops])
    if len(knots) < 2:
        return np.zeros((len(amounts), len(stops)))
    low = (np.searchsorted(knots, amounts) - 1).clip(0, len(knots) - 2)  # beyond the ends, the last span goes on
    along = ((amounts - knots[low]) / (knots[low + 1] - knots[low]))[:, None]
    result: Array = (knots[low, None] == stops) * (1 - along) + (knots[low + 1, None] == stops) * along
    return result


def _has_keys(roots: Sequence[FileNode]) -> bool:
    pending, seen = list(roots), set(roots)
    while pending:
        if isinstance(node := pending.pop(), RigNode) and node.keys:
            return True
        pending += [child for child in node.children if child not in seen]
        seen.update(node.children)
    return False


def _dim_blinding_lights(model: Model, context: LoadContext) -> None:
    """Authoring programs disagree a thousandfold on how bright a picture a unit of light makes."""
    low, high = model.bounds()
    places = accumulate(compose(model.positions, model.rotations, model.scales, model.shears), model.parents)[:, :3, 3]
    lux = 0.0
    for row, light in model.lights:
        distance = max(np.linalg.norm(places[row] - (low + high) / 2), np.linalg.norm(high - low) / 4, 1e-6)
        lux += light.intensity * max(light.color) / (1 if isinstance(light, DirectionalLight) else float(distance) ** 2)
    if lux > _BLINDING_LUX:
        context.skip(f"its lights were dimmed {lux / _DIMMED_LUX:,.1f} times, as they would have made it white")
        for light in {id(light): light for _, light in model.lights}.values():
            light.intensity *= _DIMMED_LUX / lux
