"""Keypoints: where they are in the image, and whether they can be seen."""

from collections.abc import Iterable

import numpy as np

from frusta.offline.annotations.objects import SceneObject
from frusta.render.readback.frame import Frame
from frusta.scene.base.transforms import transform_points
from frusta.scene.base.values import Array, Vec3
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.storage import tree

#: A point in its object's space, or the name of one of the object's nodes.
Keypoint = Vec3 | str
_AROUND = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
# The surface at the pixels round a point in a hollow is nearer than the point, by about so many pixels' width.
_SLACK_PX = 2


def locate(
    store: SceneGraph, item: SceneObject, name: str, world_from_object: Array, points: Iterable[Keypoint]
) -> Array:
    """Return an object's keypoints in the world."""
    points = list(points)
    world = transform_points(world_from_object, np.array([(0, 0, 0) if isinstance(p, str) else p for p in points]))
    if named := {place: point for place, point in enumerate(points) if isinstance(point, str)}:
        if item.index is None:
            rows = tree.subtree(store, item.row)[::-1]  # so that the nearest of a name comes last
        else:
            rows = np.flatnonzero(store.ids[: store.node_count] == item.id)
        by_name = dict(zip(store.names[rows].tolist(), rows.tolist(), strict=True))
        if missing := [node for node in named.values() if node not in by_name]:
            why = "" if len(rows) else ", as copies of a mesh or a rigid model keep no nodes"
            raise ValueError(f"{name!r} has no node {missing[0]!r}{why}; give that keypoint as a point")
        world[list(named)] = store.world_matrices([by_name[node] for node in named.values()])[:, :3, 3]
    return world


def project(frame: Frame, points: Array, own_ids: list[int], depth_inside: float) -> Array:
    """Return (x, y, visibility) for world points, which may lie `depth_inside` behind their own object's surface."""
    camera, size = frame.camera, np.array(frame.size)
    projected = camera.project(points, frame.size)
    at, depth = projected[:, :2], projected[:, 2]
    near, far = (camera.near or 0.0), (camera.far or np.inf)
    inside = (at >= -0.5).all(axis=1) & (at < size - 0.5).all(axis=1) & (depth >= near) & (depth <= far)

    # Depth is known at pixel centres only. A point is seen if any of the four round it has nothing in front of it.
    x, y = np.clip(np.floor(at[inside])[:, None].astype(int) + _AROUND, 0, size - 1).transpose(2, 0, 1)
    surface, depth = frame.depth[y, x], depth[inside, None]
    slack = _SLACK_PX * (1 if camera.orthographic else depth) / frame.intrinsics[1, 1]
    slack = slack + depth_inside * np.isin(frame.instance[y, x], own_ids)
    visibility = np.zeros(len(points))
    visibility[inside] = 1 + ((surface == 0) | (surface >= depth - slack)).any(axis=1)
    return np.column_stack([at, visibility])
