"""Amodal masks: what objects would cover if nothing hid them.

Objects whose boxes lie apart in the image cannot hide each other, so they share a pass. A pass draws only ids, and only
the part of the image that its objects are in.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from frusta.formats.coco import segments
from frusta.offline.annotations.annotation import Annotation, box_corners
from frusta.offline.annotations.objects import SceneObject
from frusta.offline.annotations.poses import Placed
from frusta.render.readback.frame import Frame
from frusta.render.renderer import Renderer
from frusta.scene.base.transforms import transform_points
from frusta.scene.base.values import Array
from frusta.scene.camera import Camera
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.instancing.values import as_values
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE

_SIZE_STEP_PX = 32  # so that passes often reuse each other's textures
_LATTICE = np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * 3), axis=-1)


def add_amodal(
    renderer: Renderer,
    scene: Scene,
    frame: Frame,
    objects: list[SceneObject],
    places: list[Placed],
    annotations: list[Annotation],
) -> None:
    """Fill in the amodal mask, box and area of each object's annotation."""
    size = np.array(frame.size)
    # A lens's formula means nothing beyond the image that it was calibrated for.
    canvas = np.array([-size, 2 * size] if frame.camera.rectilinear else [0 * size, size])
    rects, hidden = np.zeros((len(objects), 2, 2), int), []
    for index, (item, place, annotation) in enumerate(zip(objects, places, annotations, strict=True)):
        rect = _image_rect(frame, place) if _keeps_to_its_box(scene.store, item) else None
        low, extent = np.reshape(annotation.bbox, (2, 2))
        rect = canvas if rect is None else np.clip(rect, *canvas)
        rects[index] = np.minimum(rect[0], low), np.maximum(rect[1], low + extent)
        within = (rects[index] == np.clip(rects[index], 0, size)).all()
        if within and np.count_nonzero(frame.instance[_window(rects[index])]) == annotation.area:
            annotation._amodal_runs = annotation._runs  # nothing else is near it
            annotation.amodal_bbox, annotation.amodal_area = annotation.bbox, annotation.area
        else:
            hidden.append(index)

    with _drawing_alone(renderer, scene, frame) as draw:
        for members in _passes(rects, hidden):
            origin, end = rects[members, 0].min(axis=0), rects[members, 1].max(axis=0)
            ids = draw(np.concatenate([objects[index].slots for index in members]), np.array([origin, end]))
            numbers = np.zeros_like(frame.instance)
            for index in members:
                rect, annotation = rects[index], annotations[index]
                whole, shown = np.isin(ids[_window(rect - origin)], annotation.ids), np.clip(rect, 0, size)
                in_image = whole[_window(shown - rect[0])]
                # A cropped view can round an edge differently, and what is seen must never be missing.
                in_image |= np.isin(frame.instance[_window(shown)], annotation.ids)
                numbers[_window(shown)] = in_image * np.uint32(index + 1)
                (left, right), (top, bottom) = (np.flatnonzero(whole.any(axis))[[0, -1]].tolist() for axis in (0, 1))
                x, y = rect[0].tolist()
                annotation.amodal_bbox = x + left, y + top, right - left + 1, bottom - top + 1
                annotation.amodal_area = int(np.count_nonzero(whole))
            for entry in segments(numbers):
                annotations[entry["instance_id"] - 1]._amodal_runs = entry["segmentation"]


def _window(rect: Array) -> tuple[slice, slice]:
    return slice(rect[0, 1], rect[1, 1]), slice(rect[0, 0], rect[1, 0])


def _keeps_to_its_box(store: SceneGraph, item: SceneObject) -> bool:
    """Return False for what faces the camera, is moved by a vertex function, or has a width in pixels."""
    nodes = np.unique(store.shape["node"][item.slots])
    meshes = (store.mesh_registry[index] for index in store.mesh_of[nodes].tolist())
    materials = (store.material_registry[index] for index in store.material_of[nodes].tolist())
    return all(mesh.triangle_count for mesh in meshes) and not any(m.billboard or m.vertex for m in materials)


def _image_rect(frame: Frame, place: Placed) -> Array | None:
    """Return the first pixel that an object may cover and the one past its last, or None if it could be anywhere."""
    camera, (low, high) = frame.camera, place.box
    # A lens bends the box's edges, so points all through it are tried, with a margin of the step between them.
    points = box_corners(place.box) if camera.rectilinear else low + _LATTICE * (high - low)
    at = camera.project(transform_points(place.world_from_rigid, points), frame.size)[..., :2]
    if not np.isfinite(at).all():
        return None
    margin = 1 if camera.rectilinear else 1 + max(np.abs(np.diff(at, axis=axis)).max() for axis in range(3))
    at = at.reshape(-1, 2)
    rect = np.array([np.ceil(at.min(axis=0) - margin), np.floor(at.max(axis=0) + margin) + 1])
    return np.asarray(rect.clip(-1e9, 1e9), int)


def _passes(rects: Array, indices: list[int]) -> list[list[int]]:
    """Put each object, from the largest down, into the first pass in which it overlaps nothing."""
    order = np.array(sorted(indices, key=lambda index: -np.ptp(rects[index], axis=0).prod()), np.intp)
    lows, highs, chosen = rects[order, 0], rects[order, 1], np.zeros(len(order), np.intp)
    for at in range(1, len(order)):
        overlaps = ((lows[:at] < highs[at]) & (highs[:at] > lows[at])).all(axis=1)
        taken = np.bincount(chosen[:at][overlaps], minlength=chosen[:at].max() + 2)
        chosen[at] = np.flatnonzero(taken == 0)[0]
    return [order[chosen == number].tolist() for number in np.unique(chosen)]


@contextmanager
def _drawing_alone(renderer: Renderer, scene: Scene, frame: Frame) -> Iterator[Callable[[Array, Array], Array]]:
    """Give a function that draws the ids of some slots alone, in a rectangle of the frame's pixels."""
    store, count = scene.store, scene.store.node_count
    layers, settings = store.layers_of[:count].copy(), (renderer.size, renderer._last)
    copies: dict[RigidGroup, tuple[Array, Array]] = {}
    camera = frame.camera
    back = 2 * max((material.reach or 0 for material in filter(None, store.materials)), default=0)
    unseen = camera.eye - camera.forward * (
        back + (abs(camera.near or 0) + (camera.ortho_height or 0)) * camera.orthographic
    )

    def set_layers(wanted: Array) -> None:
        rows = np.flatnonzero(store.layers_of[:count] != wanted)
        store.layers_of[rows] = wanted[rows]
        store.changes.nodes.add_many(rows)

    def set_copies(group: RigidGroup, positions: Array, scales: Array) -> None:
        group.write(store, slice(0, group.count), as_values(group.count, positions, None, scales, None, None))

    def draw(slots: Array, rect: Array) -> Array:
        nodes = np.unique(store.shape["node"][slots])
        # Layers hide a node without its children.
        set_layers(np.where((store.mesh_of[:count] == NONE) | np.isin(np.arange(count), nodes), layers, 0))
        # A copy has no switch, so it shrinks to nothing before the near plane, where even points are not drawn.
        for row in np.unique(store.parent_of[nodes[store.own_slot[nodes] == NONE]]).tolist():
            group = store.groups[row]
            assert isinstance(group, RigidGroup)
            if group not in copies:
                copies[group] = group.read(store, "position"), group.read(store, "scale")
            away = transform_points(np.linalg.pinv(store.world_matrices([row])[0]), unseen)
            shown = np.isin(group.slots.T, slots).any(axis=1, keepdims=True)
            set_copies(group, np.where(shown, copies[group][0], away), copies[group][1] * shown)
        if not camera.rectilinear:
            renderer.size = frame.size
            return renderer.render(scene, camera, ("instance",)).instance[_window(rect)]
        width, height = (-((rect[0] - rect[1]) // _SIZE_STEP_PX) * _SIZE_STEP_PX).tolist()
        renderer.size = width, height
        return renderer.render(scene, _cropped(frame, rect[0], renderer.size), ("instance",)).instance

    try:
        yield draw
    finally:
        renderer.size, renderer._last = settings
        set_layers(layers)
        for group, columns in copies.items():
            set_copies(group, *columns)


def _cropped(frame: Frame, origin: Array, size: tuple[int, int]) -> Camera:
    """Return the camera whose image is a rectangle of a frame's pixels, which may reach beyond its edges."""
    camera, ((fx, skew, cx), (_, fy, cy), _) = frame.camera, frame.intrinsics
    if not camera.orthographic:
        return camera.replace(size=size, calibration=(fx, fy, cx - origin[0], cy - origin[1], skew))
    pose = camera.world_from_view.copy()
    pose[:3, 3] = camera.unproject([*(origin + (np.array(size) - 1) / 2), 0], frame.size)
    return camera.replace(world_from_view=pose, ortho_height=size[1] / fy, size=size, fit=False)
