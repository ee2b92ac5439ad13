"""Roughly where a scene's casters have changed, so that Python can pass over the maps of local lights elsewhere.

It only saves encoding those maps. What is drawn into them is decided on the GPU, exactly and at any size of scene.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.render.shading.variants import vertex_inputs
from frusta.scene.animation.skinning import max_morph_offset
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import BLENDED_MODES
from frusta.scene.base.transforms import transform_boxes
from frusta.scene.spatial.reaches import reach_of
from frusta.scene.storage.changes import count_of, indices_of
from frusta.scene.storage.rows import CASTS_SHADOW, NONE
from frusta.scene.storage.store import Store

Spheres = NDArray[np.float64]
"""Rows of x, y, z and radius, in the world."""

_LOGS = (
    "nodes",
    "drawables",
    "position",
    "shape",
    "appearance",
    "extras",
    "membership",
    "joints",
    "weights",
    "meshes",
    "materials",
)
# Beyond these, finding out what an edit touches would cost more than it is likely to save.
_MOST_ROWS, _MOST_CHANGES, _MOST_DEFORMED = 100_000, 1024, 16
_NOWHERE, _UNKNOWN = -np.inf, np.inf


class ShadowInvalidation:
    """Follows a store's logs, keeping a sphere round each caster where it was last seen."""

    def __init__(self) -> None:
        self._heads: list[int] = []
        self._spheres: Spheres | None = None
        self._outlines: dict[int, Hashable] = {}

    def take(self, store: Store) -> Spheres | None:
        """Return spheres round what changed since the last call, before and after; None if it may be anywhere."""
        logs = [getattr(store.changes, name) for name in _LOGS]
        cursors, self._heads = self._heads, [log.head for log in logs] + [store.external_version]
        if cursors == self._heads and not store.external:
            return np.zeros((0, 4))
        spheres, self._spheres = self._spheres, None
        changed = [log.since(cursor) for log, cursor in zip(logs, cursors, strict=False)]
        if store.external or max(store.slot_count, store.node_count) > _MOST_ROWS:
            return None
        if any(rows is None or count_of(rows) > _MOST_CHANGES for rows in changed):
            return None
        if spheres is None:
            self._start(store)
            return None
        slots = self._touched(store, {name: indices_of(rows) for name, rows in zip(_LOGS, changed, strict=True)})
        if len(slots) > _MOST_CHANGES:
            return None
        if len(spheres) < store.slot_count:
            spheres = np.vstack([spheres, np.tile((0, 0, 0, _NOWHERE), (store.slot_count - len(spheres), 1))])
        before = spheres[slots]
        spheres[slots] = _measure(store, slots)
        self._spheres = spheres
        both = np.vstack([before, spheres[slots]])
        return None if (both[:, 3] == _UNKNOWN).any() else both[both[:, 3] != _NOWHERE]

    def _start(self, store: Store) -> None:
        """Measure a small scene. In a large one, each caster is measured when it first changes."""
        count = store.slot_count
        self._outlines = {}
        if count <= _MOST_CHANGES:
            self._spheres = _measure(store, np.arange(count))
            self._outlines = {index: shadow_outline(material) for index, material in enumerate(store.materials)}
        else:
            self._spheres = np.zeros((count, 4))
            self._spheres[:, 3] = np.where(store.shape["node"][:count] == NONE, _NOWHERE, _UNKNOWN)

    def _touched(self, store: Store, changed: dict[str, NDArray[np.intp]]) -> NDArray[np.intp]:
        """Return the slots whose shadow the changes may have altered."""
        slots = [changed[name] for name in ("position", "shape", "membership", "extras")]
        owners = store.shape["node"][changed["appearance"]]
        appearances = zip(changed["appearance"].tolist(), owners.tolist(), strict=True)
        slots.append(np.array([slot for slot, row in appearances if row != NONE and _has_holes(store, row)], np.intp))
        materials = []
        for index in changed["materials"].tolist():
            outline = shadow_outline(store.materials[index])
            if self._outlines.get(index, self) != outline:
                self._outlines[index] = outline
                materials.append(index)
        if materials or any(len(changed[name]) for name in ("nodes", "drawables", "joints", "weights", "meshes")):
            marked = np.append(_touched_nodes(store, changed, materials), False)
            slots.append(np.flatnonzero(marked[np.minimum(store.shape["node"][: store.slot_count], store.node_count)]))
        return np.unique(np.concatenate(slots))


class Outline(NamedTuple):
    """What a material's shadow depends on. The first two also decide its casters' bounds."""

    billboard: bool | str
    reach: float
    rest: Hashable


def shadow_outline(m: Material | None) -> Outline | None:
    """Return what a material's shadow depends on. For a cut-out that may be anything."""
    if m is None:
        return None
    holes = (id(m), m.version) if m.alpha_mode == "mask" else None
    rest = m.alpha_mode, holes, vertex_inputs(m), m.transmission > 0, m.shadow_catcher, m.unlit, m.surface, m.point_size
    return Outline(m.billboard, reach_of(m), rest)


def _has_holes(store: Store, row: int) -> bool:
    return store.material_registry[int(store.nodes["material"][row])].alpha_mode == "mask"


def _touched_nodes(store: Store, changed: dict[str, NDArray[np.intp]], materials: list[int]) -> NDArray[np.bool_]:
    count = store.node_count
    nodes = store.nodes[:count]
    marked = np.zeros(count + 1, bool)  # the last row stands for no node
    marked[changed["nodes"]] = marked[changed["drawables"]] = True
    above = np.append(np.minimum(nodes["parent"], count), count)
    for _ in range(store.max_depth.bit_length()):
        marked |= marked[above]
        above = above[above]
    joints = store.joints[: store.joint_count]
    bent = marked[np.minimum(joints["node"], count)]
    bent[changed["joints"]] = True
    marked[np.minimum(joints["owner"][bent], count)] = True
    found = marked[:count]
    if len(changed["weights"]):
        first = nodes["morphs"].astype(np.int64)
        ends = np.searchsorted(changed["weights"], [first, first + store.weight_length[:count]])
        found |= ends[1] > ends[0]
    for field, indices in (("mesh", changed["meshes"]), ("material", materials)):
        if len(indices):
            found |= np.isin(nodes[field], indices)
    return found


def _measure(store: Store, slots: NDArray[np.intp]) -> Spheres:
    spheres = np.tile((0, 0, 0, _NOWHERE), (len(slots), 1))
    places = np.flatnonzero(store.shape["node"][slots] != NONE)
    rows = store.shape["node"][slots[places]].astype(np.intp)
    materials = [store.material_registry[index] for index in store.nodes["material"][rows].tolist()]
    casts = np.array([m.alpha_mode not in BLENDED_MODES for m in materials], bool) & (
        store.flags_of[rows] & CASTS_SHADOW != 0
    )
    if not casts.any():
        return spheres
    places, rows = places[casts], rows[casts]
    meshes, which = np.unique(store.mesh_of[rows], return_inverse=True)
    local = np.array([store.mesh_registry[index].bounds for index in meshes.tolist()])[which]
    matrices = store.slot_matrices(slots[places])
    boxes = transform_boxes(matrices, local)
    deformed = np.flatnonzero((store.nodes["joints"][rows] != NONE) | (store.nodes["morphs"][rows] != NONE))
    for index in deformed[:_MOST_DEFORMED].tolist():
        boxes[index] = _posed_box(store, int(rows[index]), matrices[index])
    centres, radii = boxes.mean(1), 0.501 * np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1)
    # A billboard turns about its origin.
    turning = np.array([bool(m.billboard) for m in materials], bool)[casts]
    radii += turning * 2 * np.linalg.norm(centres - matrices[:, :3, 3], axis=1)
    radii += np.array(list(map(reach_of, materials)))[casts]
    radii[deformed[_MOST_DEFORMED:]] = _UNKNOWN
    spheres[places] = np.column_stack([centres, radii])
    return spheres


def _posed_box(store: Store, row: int, world_from_mesh: NDArray[np.float64]) -> NDArray[np.float64]:
    """A skinned vertex is a mean of where its joints take it, so it lies among their copies of the mesh's box."""
    mesh, weights = store.mesh_registry[int(store.mesh_of[row])], store.morph_weights(row)
    box = mesh.bounds
    if weights is not None:
        box = box + max_morph_offset(mesh) * float(np.abs(weights).max(initial=0)) * np.array([[-1.0], [1.0]])
    joints = store.joint_matrices(row)
    corners = transform_boxes(world_from_mesh if joints is None else joints, box).reshape(-1, 3)
    return np.array([corners.min(0), corners.max(0)])
