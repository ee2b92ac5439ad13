"""The fingerprint that tells whether two runs draw the same thing: a digest of the description in docs/datasets.md.

Stored folders hold it. A change to any existing fingerprint needs a new manifest format, and a migration.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import frusta as fr
from frusta.offline.digest import Described, digest
from frusta.offline.scene_tables import (
    EXTRA_COLUMNS,
    AnimationTable,
    Columns,
    SceneTables,
    layer_identity,
    scene_tables,
    text_rows,
)
from frusta.offline.settings import changed_settings, defaults, is_default, settings_class
from frusta.scene.assets.texture import Image
from frusta.scene.base.values import Array
from frusta.scene.debug_lines import DebugLines
from frusta.scene.storage.rows import NONE

_TRANSFORM_DEFAULTS = {"position": 0, "rotation": (0, 0, 0, 1), "scale": 1}
_NODE_DEFAULTS = {**_TRANSFORM_DEFAULTS, "shear": 0, "visible": True, "casts_shadow": True, "layers": 1, "label": 0}
_INSTANCE_DEFAULTS = {**_TRANSFORM_DEFAULTS, "color": 1, "label": 0, **dict.fromkeys(EXTRA_COLUMNS, 0)}
# The attributes of Node and Instances that the scene's tables cover. Any other is read from each node's handle.
_IN_TABLES = {
    *("name", "parent", "matrix", "mesh", "material", "color", "morph_weights", "variant", "speed", *_NODE_DEFAULTS),
    *("positions", "rotations", "scales", "colors", "labels", "spins", "frames", *EXTRA_COLUMNS),
    *("euler", "world_position", "world_rotation"),
}


def fingerprint(value: object) -> str:
    """Return a digest of a scene, cameras or a function that is the same in every process and every later version."""
    return digest(value, describe)


def image_pixels(image: Image) -> Array:
    """Return a texture's pixels. Those on the GPU cannot be compared, and raise TypeError."""
    if image.pixels is None:
        raise TypeError("a texture made by Texture.from_gpu lives on one device and cannot be part of a dataset")
    return image.pixels


def other_node_settings(scene: fr.Scene) -> dict[int, dict[str, Any]]:
    """Return, by id, the nodes' settings that the scene's tables do not cover and that are not at their defaults."""
    others = {
        kind: {name: default for name, default in defaults(kind).items() if name not in _IN_TABLES}
        for kind in (fr.Node, fr.Instances)
    }
    found: dict[int, dict[str, Any]] = {}
    for node in scene.search() if any(others.values()) else ():
        for name, default in others[type(node)].items():
            value = getattr(node, name)
            per_copy = isinstance(value, np.ndarray) and name not in others[fr.Node]
            if not ((value == default).all() if per_copy else is_default(value, default)):
                found.setdefault(node.id, {})[name] = value
    return found


def describe(value: object) -> Described | None:
    """Return what stands for one of frusta's objects in a digest, and None for any other."""
    if isinstance(value, fr.Scene):
        return Described("Scene", [_scene(value)])
    if isinstance(value, fr.Node):
        return Described("Node", [value.id if value.alive else None])
    if isinstance(value, fr.AnimationLayer):
        return Described("AnimationLayer", layer_identity(value))
    if isinstance(value, fr.TextLabels):
        return Described("TextLabels", [text_rows(value)])
    if isinstance(value, fr.Joints):
        return Described("Joints", [value._node])
    if isinstance(value, Image):
        return Described("pixels", [image_pixels(value)])
    if isinstance(value, DebugLines):  # they are among their scene's instances
        return Described("debug", [])
    if kind := settings_class(type(value)):
        # A user's subclass counts with its code.
        subclass = [] if type(value) is kind else [type(value)]
        return Described(kind.__name__ if kind.__name__ in fr.__all__ else "", [changed_settings(value), *subclass])
    if type(value).__module__.startswith("frusta.") and isinstance(value, Mapping | Sequence):
        return Described("items", sorted(value.items()) if isinstance(value, Mapping) else value)
    return None


def _scene(scene: fr.Scene) -> dict[str, object]:
    settings, tables = changed_settings(scene), scene_tables(scene)
    if scene.environment_image is not None:
        settings["environment"] = scene.environment_image  # the file may have moved
    # Rows depend on what was removed earlier, so nodes are numbered from the oldest instead.
    oldest_first = np.argsort(tables.nodes["serial"])
    nodes = _take(tables.nodes, oldest_first)
    numbers = np.full(int(nodes["row"].max(initial=-1)) + 2, -1)
    numbers[nodes["row"]] = np.arange(len(oldest_first))

    parts = {
        "settings": settings,
        "nodes": _nodes(nodes, tables, numbers),
        "other node settings": other_node_settings(scene),
        "instances": _instances(tables.instances, numbers),
        "skins": _skins(tables.joints, numbers),
        "variants": sorted((int(numbers[row]), part) for row, part in tables.variants.items()),
        "lights": [(light, -1 if row == NONE else int(numbers[row])) for light, row in tables.lights.items()],
        "animations": _animations(tables.animations, numbers),
        "covered": tables.covered,
        "text": tables.text and _text(tables.text, numbers),
        "linkages": tables.linkages,
    }
    return {name: part for name, part in parts.items() if part}


def _nodes(nodes: Columns, tables: SceneTables, numbers: Array) -> dict[str, object]:
    morphed = nodes["morphs"] != NONE
    runs = zip(nodes["morphs"][morphed].tolist(), nodes["morph_count"][morphed].tolist(), strict=True)
    return {
        "id": nodes["id"],
        "name": json.dumps(nodes["name"].tolist()),  # one string hashes far faster than many
        "parent": _renumbered(nodes["parent"], numbers),
        "mesh": _shared(nodes["mesh"], tables.meshes),
        "material": _shared(nodes["material"], tables.materials),
        "morph_weights": [tables.morph_weights[first : first + count] for first, count in runs],
        **_without_defaults(nodes, _NODE_DEFAULTS),
    }


def _instances(instances: Columns, numbers: Array) -> Columns:
    nodes = _renumbered(instances["node"], numbers)
    columns = {"node": nodes, "id": instances["id"], **_without_defaults(instances, _INSTANCE_DEFAULTS)}
    return _take(columns, np.argsort(nodes << 32 | instances["id"], kind="stable"))


def _text(labels: Columns, numbers: Array) -> dict[str, object]:
    stacks = {fonts: number for number, fonts in enumerate(dict.fromkeys(labels["fonts"]))}
    return {
        **labels,
        "node": _renumbered(labels["node"], numbers),
        "text": json.dumps(labels["text"].tolist()),
        "fonts": np.array([stacks[fonts] for fonts in labels["fonts"]], np.int64),
        "font files": [[font.data for font in fonts] for fonts in stacks],
    }


def _skins(joints: Columns, numbers: Array) -> Columns:
    owners = _renumbered(joints["owner"], numbers)
    columns = {"node": owners, "joint": _renumbered(joints["node"], numbers), "inverse_bind": joints["inverse_bind"]}
    return _take(columns, np.argsort(owners, kind="stable")) if len(owners) else {}


def _animations(tables: list[AnimationTable], numbers: Array) -> list[dict[str, object]]:
    found: dict[int, dict[str, object]] = {}
    for table in tables:
        nodes = _renumbered(table.nodes, numbers)
        newest = nodes.max(axis=1)
        copies = np.argsort(newest)[np.count_nonzero(newest < 0) :]
        if len(copies):
            fading = copies[table.fade["fade"][copies] > 0]
            channels = [list(dict.fromkeys(channel for channel, _ in clip)) for clip in table.channels]
            found[int(newest[copies[0]])] = {
                "clips": [fr.Clip(*clip) for clip in zip(table.names, channels, strict=True)],
                "rest": dict(sorted(table.rest.items())),
                "nodes": nodes[copies],
                **_take(table.now, copies),
                **{name: column for name, column in _take(table.mixing, copies).items() if column.any()},
                "fades": [
                    newest[fading],
                    *(table.fade[n][fading] for n in ("fade", "faded")),
                    _take(table.before, fading),
                ],
            }
    return [found[number] for number in sorted(found)]


def _shared(indices: Array, items: Mapping[int, object]) -> tuple[list[object], Array]:
    """Return the meshes or materials in the order of first use, and each node's place in that list."""
    used = list(dict.fromkeys(indices[indices != NONE].tolist()))
    places = np.full(max(used, default=-1) + 2, -1)
    places[used] = np.arange(len(used))
    return [items[index] for index in used], _renumbered(indices, places)


def _renumbered(indices: Array, numbers: Array) -> Array:
    """Look indices up in `numbers`, whose last entry stands for NONE."""
    return numbers.take(indices, mode="clip")


def _without_defaults(columns: Columns, column_defaults: Mapping[str, object]) -> Columns:
    return {name: columns[name] for name, default in column_defaults.items() if (columns[name] != default).any()}


def _take(columns: Columns, rows: Array) -> Columns:
    return {name: column[rows] for name, column in columns.items()}
