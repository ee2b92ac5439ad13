"""What posed_bounds.wgsl needs of a skinned or morphed mesh at rest, to bound each of its clusters in any pose."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.render.layouts import NONE
from frusta.scene.assets.vertices import Vertices


class RestBoxes(NamedTuple):
    """A cluster's boxes, by rising key: 0 is round its vertices, then come each morph's offsets, then each joint's."""

    keys: NDArray[np.int64]
    lo: NDArray[Any]
    hi: NDArray[Any]


def boxes_of_clusters(v: Vertices, indices: NDArray[Any] | None, clusters: NDArray[np.void]) -> list[RestBoxes]:
    """Return each cluster's boxes, which hold all its levels and those of its children. A rigid mesh has none."""
    if v.joints is None and not v.morphs:
        return []
    if indices is None or len(clusters) == 1:
        return [_boxes_of(v)]
    parts: list[list[RestBoxes]] = [[] for _ in clusters]
    for number in reversed(range(len(clusters))):
        cluster = clusters[number]
        levels = zip(cluster["first_index"].tolist(), cluster["index_count"].tolist(), strict=True)
        if len(used := np.unique(np.concatenate([indices[first : first + count] for first, count in levels]))):
            parts[number].append(_boxes_of(v.take(used)))
        parts[number] = [united(parts[number])]
        if cluster["parent"] != NONE:
            parts[cluster["parent"]] += parts[number]
    return [boxes for (boxes,) in parts]


def united(parts: list[RestBoxes]) -> RestBoxes:
    """Return one box for each key, round all that have it."""
    keys, lo, hi = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(keys, kind="stable")
    keys, starts = np.unique(keys[order], return_index=True)
    return RestBoxes(keys, np.minimum.reduceat(lo[order], starts), np.maximum.reduceat(hi[order], starts))


def rest_rows(v: Vertices, boxes: list[RestBoxes]) -> NDArray[np.float32]:
    """Lay a mesh's boxes and blends out as posed_bounds.wgsl describes."""
    blends, morphs = _blends(v), len(v.morphs)
    keys, lo, hi = map(np.concatenate, zip(*boxes, strict=True))
    joints = keys - 1 - morphs
    counts = np.array([len(each.keys) for each in boxes])
    starts = len(boxes) + len(blends) + 2 * (np.cumsum(counts) - counts)
    directory = np.column_stack([starts, counts - 1 - morphs, np.full_like(starts, morphs), np.zeros_like(starts)])
    directory[0, 3] = len(blends) // 2
    corners = np.column_stack([lo, joints, hi, joints]).reshape(-1, 4)
    return np.vstack([directory, blends, corners], dtype=np.float32)


def _boxes_of(v: Vertices) -> RestBoxes:
    columns = [v.positions, *(morph.positions for morph in v.morphs)]
    parts = [
        RestBoxes(np.arange(len(columns)), np.array([c.min(0) for c in columns]), np.array([c.max(0) for c in columns]))
    ]
    if v.joints is not None and v.weights is not None:
        vertex, influence = np.nonzero(v.weights)
        points = v.positions[vertex]
        parts.append(RestBoxes(len(columns) + v.joints[vertex, influence].astype(np.int64), points, points))
    return united(parts)


def _blends(v: Vertices) -> NDArray[Any]:
    """Return two rows for each pair of joints whose regions meet: the middle of where they do, and its width."""
    if v.joints is None or v.weights is None:
        return np.zeros((0, 4))
    # A vertex belongs to its strongest joint. The skin between two joints is all that both move, and each edge from
    # one's vertices to the other's.
    strongest = v.joints[np.arange(len(v.joints)), v.weights.argmax(axis=1)].astype(np.int64)
    vertex, influence = np.nonzero((v.weights > 0) & (v.joints != strongest[:, None]))
    pairs, rows = [np.stack([strongest[vertex], v.joints[vertex, influence]])], [vertex]
    for a, b in combinations(v.triangles().T, 2):
        between = strongest[a] != strongest[b]
        pairs += 2 * [strongest[np.stack([a[between], b[between]])]]
        rows += [a[between], b[between]]
    joints, points = np.hstack(pairs), v.positions[np.concatenate(rows)]
    if not len(points):
        return np.zeros((0, 4))
    keys = joints.min(axis=0) << 16 | joints.max(axis=0)
    met = united([RestBoxes(keys, points, points)])
    # Only joints whose regions touch count: a faint weight from a far joint says little about stretch.
    touching = np.isin(met.keys, keys[len(vertex) :])
    width = np.linalg.norm(met.hi - met.lo, axis=1)
    table = np.column_stack([met.lo / 2 + met.hi / 2, width, met.keys >> 16, met.keys & 0xFFFF, 0 * width, 0 * width])
    return np.reshape(table[touching & (width > 0)], (-1, 4))
