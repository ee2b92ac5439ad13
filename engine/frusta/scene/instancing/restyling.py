"""Setting a material or a tint on a node and what it reaches, and taking it off again."""

from typing import Any

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.base.values import Array
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.overrides import Overrides
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import GROUP, MODEL_ROOT, NONE

WHITE = (1.0, 1.0, 1.0, 1.0)


def own_rows(store: SceneGraph, row: int) -> Array:
    """A node's row, and those of its internal descendants."""
    return np.array([row]) if store.first_child.item(row) == NONE else tree.subtree(store, row, parts_only=True)


def affected_rows(store: SceneGraph, row: int) -> Array:
    """A node's own rows if it draws, else its whole subtree."""
    rows = own_rows(store, row)
    draws = store.cpu_flags.item(row) & GROUP or (store.mesh_of[rows] != NONE).any()
    return rows if draws else tree.subtree(store, row)


def model_root(store: SceneGraph, row: int) -> int:
    """The root of the placed model that a node came with; NONE for any other node, even one attached to a model."""
    serial = store.serials.item(row)
    while row != NONE:
        if (placement := store.placements.get(row)) and 0 <= serial - store.serials.item(row) < placement.size:
            break
        row = store.parent_of.item(row)
    return row


def styled_rows(store: SceneGraph, row: int) -> Array:
    """The rows that a node's material or tint reaches. Those of a model's node never leave the model."""
    rows, root = affected_rows(store, row), model_root(store, row)
    if root == NONE or store.cpu_flags.item(row) & GROUP:
        return rows
    serials, first = store.serials[rows], store.serials.item(root)
    own: Array = rows[(serials >= first) & (serials < first + store.placements[root].size)]
    return own


def restyle(store: SceneGraph, row: int, kind: str, value: Any, blank: Any) -> None:
    """Set the "material" or "color" of a node. With None, a model's nodes get their own back, and others `blank`."""
    rows, root = styled_rows(store, row), model_root(store, row)
    if root == NONE:
        models = rows[store.cpu_flags[rows] & MODEL_ROOT != 0].tolist()
        for model in models:
            restyle(store, model, kind, value, blank)
        if models:
            rows = np.setdiff1d(rows, np.concatenate([styled_rows(store, model) for model in models]))
        _apply(store, rows, kind, blank if value is None else value)
    elif kind == "color" and row in store.groups:  # it is the `colors` column
        _apply(store, rows, kind, blank if value is None else value)
    elif isinstance(group := store.groups.get(row), ArticulatedGroup):
        group.set_material(store, value)
    elif value is None:
        _take_off(store, root, row, rows, kind)
    else:
        overrides = store.overrides.setdefault(root, Overrides())
        overrides.record(kind, store.serials.item(row), row, value)
        if kind == "material":
            drawn = rows[store.mesh_of[rows] != NONE]
            for serial, index in zip(store.serials[drawn].tolist(), store.material_of[drawn].tolist(), strict=True):
                overrides.own_materials.setdefault(serial, store.material_registry[index])
        _apply(store, rows, kind, value)


def _take_off(store: SceneGraph, root: int, row: int, rows: Array, kind: str) -> None:
    """Give the rows the model's own look, then apply again, in their order, the other settings that reach them."""
    overrides = store.overrides.get(root, Overrides())
    overrides.settings.pop((kind, store.serials.item(row)), None)
    if kind == "color":
        _apply(store, rows, kind, WHITE)
    else:
        users: dict[Material | None, list[int]] = {}
        for each, serial in zip(rows.tolist(), store.serials[rows].tolist(), strict=True):
            users.setdefault(overrides.own_materials.get(serial), []).append(each)
        users.pop(None, None)
        for material, covered in users.items():
            _apply(store, np.array(covered), kind, material)
        edits.set_variant(store, rows, store.placements[root].variant)

    others = rows.tolist()
    while row != root:
        others.append(row := store.parent_of.item(row))
    keys = [(kind, serial) for serial in store.serials[others].tolist()]
    keys += [("variant", store.serials.item(root))] * (kind == "material")
    remaining, bare = [(overrides.settings[key], key[0]) for key in keys if key in overrides.settings], rows
    for (_, other, value), other_kind in sorted(remaining):
        if other_kind == "variant":
            edits.set_variant(store, rows, value)
        else:
            reached = np.intersect1d(rows, styled_rows(store, other))
            _apply(store, reached, kind, value)
            bare = np.setdiff1d(bare, reached)
    for serial in store.serials[bare].tolist() if kind == "material" else ():
        overrides.own_materials.pop(serial, None)


def _apply(store: SceneGraph, rows: Array, kind: str, value: Any) -> None:
    if kind == "color":
        edits.set_appearance(store, store.slots_of(rows), "color", value)
    else:
        edits.set_material(store, rows, value)
