"""A scene's nodes, instances, skins and animations as plain arrays, for the fingerprints.

Handles are too slow for a million nodes and do not reach a model's inner parts, so this module, and no other part of a
fingerprint, reads the scene's storage. The names and types that it gives out are fixed, however that is laid out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frusta.scene.animation.animator import Animator
from frusta.scene.animation.clips import Channel
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.lights import Light
from frusta.scene.listing import HandleSource, NodeList
from frusta.scene.node import Node
from frusta.scene.playback import AnimationLayer
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import CASTS_SHADOW, NONE, VISIBLE
from frusta.scene.text_labels import TextLabels

Columns = dict[str, Array]

_NODE_TYPES = {
    "position": "f8",
    "rotation": "f8",
    "scale": "f8",
    "shear": "f4",
    **dict.fromkeys(("parent", "depth", "layers", "mesh", "material", "joints", "morphs"), "u4"),
}
_TEXT_TYPES = {
    "position": "f8",
    **dict.fromkeys(("node", "layers"), "u4"),
    **dict.fromkeys(("color", "outline", "backing"), "f2"),
    **dict.fromkeys(("anchor", "offset", "size", "outline_width"), "f4"),
    **dict.fromkeys(("visible", "occluded", "orphaned"), "?"),
}
EXTRA_COLUMNS = ("spin", "frame", "custom")
_CLOCK_TYPES = {"clip": "i4", "time": "f8", "speed": "f8", "loop": "?", "playing": "?"}


@dataclass(frozen=True)
class AnimationTable:
    """One model's clips, and what each of its copies in the scene is playing."""

    names: list[str]
    durations: Array
    channels: list[list[tuple[Channel, Sequence[int]]]]  # by clip, each with the nodes or weights that it moves
    targets: Columns  # by path, all that any clip moves
    rest: Columns  # by path, the targets' values at rest
    nodes: Array  # (copies, nodes of one) rows; NONE for what has been removed
    now: Columns
    before: Columns  # what a fade starts from
    fade: Columns
    mixing: Columns  # blends, ended clips and the layers above the base; all zeros for a copy that has none


@dataclass(frozen=True)
class SceneTables:
    """What is in use, in the order of storage. A column names a node by its row, and holds NONE for nothing."""

    nodes: Columns
    instances: Columns  # one for each mesh drawn: a node's own, or a part of a copy in `Instances`
    joints: Columns
    morph_weights: Array  # a node's are the `morph_count` from its `morphs`
    meshes: dict[int, Mesh]
    materials: dict[int, Material]
    variants: dict[int, Part]  # by node row
    lights: dict[Light, int]  # each with its parent's row
    animations: list[AnimationTable]
    covered: dict[int, list[object]]  # by the id of a model's root: what taking off a material or tint would show
    text: Columns  # a row for each text label; empty if there are none
    linkages: dict[int, list[object]]  # by the id of a robot's root: its joints, their links' rest poses, and positions


def scene_tables(scene: Scene) -> SceneTables:
    """Read a scene, leaving out the free rows that edits and `restore` leave behind."""
    store = scene.store
    rows = np.flatnonzero(store.serials[: store.node_count])
    slots = np.flatnonzero(store.shape["node"][: store.slot_count] != NONE)
    joints = np.flatnonzero(store.joints["owner"][: store.joint_count] != NONE)
    return SceneTables(
        nodes={
            **_columns(store.nodes, rows, _NODE_TYPES),
            "row": rows,
            "serial": store.serials[rows],
            "id": store.ids[rows],
            "name": store.names[rows],
            "label": store.labels[rows],
            "visible": store.nodes["flags"][rows] & VISIBLE != 0,
            "casts_shadow": store.nodes["flags"][rows] & CASTS_SHADOW != 0,
            "morph_count": store.weight_length[rows],
        },
        instances={
            "position": store.position[slots],
            **_columns(store.shape, slots, {"rotation": "f4", "scale": "f4", "node": "u4"}),
            **_columns(store.appearance, slots, {"color": "f2", "id": "u4", "label": "u4"}),
            **{name: store.extras.read(slots, name) for name in EXTRA_COLUMNS},
        },
        joints=_columns(store.joints, joints, {"node": "u4", "owner": "u4", "inverse_bind": "f4"}),
        morph_weights=store.weights[: store.weight_count],
        meshes={index: mesh for index, mesh in enumerate(store.meshes) if mesh is not None},
        materials={index: material for index, material in enumerate(store.materials) if material is not None},
        variants=dict(sorted(store.variant_parts.items())),
        lights=scene._lights.parents,
        animations=[_animation_table(animator) for animator in store.animators.values()],
        covered=_covered(store),
        text=_text(scene),
        linkages={
            store.ids.item(root): [list(state.linkage.joints.values()), state.linkage.rest, state.positions]
            for root, placement in store.placements.items()
            if (state := placement.joints)
        },
    )


def text_rows(labels: TextLabels) -> Array | None:
    """Return the places of some labels in their scene's `text` table, or None if they are removed."""
    return np.searchsorted(np.flatnonzero(labels._scene._text.rows["group"]), labels._rows()) if labels.alive else None


def node_row(node: Node) -> int:
    """Return a node's row in its scene's tables."""
    return node._row


def layer_identity(layer: AnimationLayer) -> list[object]:
    """Return the id of the model that a layer belongs to, or None if that is removed, and the layer's joints."""
    return [layer._store.ids.item(layer._row) if layer.alive else None, layer._layer_key]


def node_list_columns(nodes: NodeList) -> tuple[Array, HandleSource, Array]:
    """Return the rows, the scene and the serial numbers of a list's nodes."""
    return nodes._rows, nodes._scene, nodes._serials


def _animation_table(animator: Animator) -> AnimationTable:
    animation, copies, players = animator.animation, np.arange(animator.pool.top), animator.layers[None].players
    return AnimationTable(
        names=animation.names,
        durations=animation.durations,
        channels=animation._channels,
        targets=animation.targets,
        rest=animation.rest,
        nodes=animator.rows[copies],
        now=_columns(players["now"], copies, _CLOCK_TYPES),
        before=_columns(players["before"], copies, _CLOCK_TYPES),
        fade=_columns(players, copies, {"fade": "f8", "faded": "f8"}) | {"swept": players["limits_written"][copies]},
        mixing=_mixing(animator, copies),
    )


def _mixing(animator: Animator, copies: Array) -> Columns:
    columns: Columns = {}
    for key, layer in animator.layers.items():
        players = layer.players[copies]
        fading = players["fade"] > 0
        found = {"finished": players["now"]["finished"], "weight": 1 - players["weight"]}
        for side, counts in (("now", layer.active[copies]), ("before", fading)):
            if layer.shares:
                blended = counts & players[side]["blended"]
                found[f"{side} shares"] = np.where(blended[:, None], layer.shares[side][copies], 0)
            if key is not None:
                clocks = np.column_stack([players[side][name] for name in _CLOCK_TYPES])
                found[side] = np.where(counts[:, None], clocks, 0)
        if key is not None:
            found |= {name: np.where(fading, players[name], 0) for name in ("fade", "faded")}
        columns |= {f"layer {key} {name}": column for name, column in found.items()}
    return columns


def _text(scene: Scene) -> Columns:
    table = scene._text
    rows = np.flatnonzero(table.rows["group"])
    if not len(rows):
        return {}
    return {**_columns(table.rows, rows, _TEXT_TYPES), "text": table.texts[rows], "fonts": table.fonts[rows]}


def _covered(store: SceneGraph) -> dict[int, list[object]]:
    found: dict[int, list[object]] = {}
    for root, overrides in store.overrides.items():
        first, settings = store.serials.item(root), sorted(overrides.settings.items(), key=lambda item: item[1].stamp)
        if overrides.own_materials or sum(kind == "color" for kind, _ in overrides.settings) > 1:
            found[store.ids.item(root)] = [
                [(kind, serial - first, override.value) for (kind, serial), override in settings],
                sorted((serial - first, material) for serial, material in overrides.own_materials.items()),
            ]
    return dict(sorted(found.items()))


def _columns(table: Array, rows: Array, types: dict[str, str]) -> Columns:
    return {name: table[name][rows].astype(dtype, copy=False) for name, dtype in types.items()}
