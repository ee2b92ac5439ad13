"""Trial poses of a skinned or morphed mesh, in which collapses are ranked and errors are measured.

A mesh knows neither its skeleton nor its animations. So joints are linked where their weights blend most, and each is
bent about that place.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from frusta.lod.vectors import TINY, Floats, Ints, gather, renumber
from frusta.scene.assets.vertices import Vertices

BEND_RADIANS = np.radians(60)
#: Each joint is bent both ways about three axes.
MIXED_POSES = 6
SKELETON_TRIANGLES = 20_000


class TrialPoses:
    """The poses of one mesh, in the working coordinates of its (3, V) `points`, which are `unit` long."""

    def __init__(self, vertices: Vertices, triangles: Ints, points: Floats, unit: float) -> None:
        self._morphs = [(target.positions.T / unit).astype(np.float32, order="C") for target in vertices.morphs]
        self._palettes: Floats | None = None
        if vertices.joints is not None and vertices.weights is not None:
            used, self._joints = renumber(np.where(vertices.weights > 0, vertices.joints, vertices.joints[:, :1]).T)
            self._weights = np.ascontiguousarray(vertices.weights.T)
            sample = triangles[:: len(triangles) // SKELETON_TRIANGLES + 1].T
            links = _skeleton(self._joints, self._weights, points, sample, len(used))
            self._palettes = _palettes(links, len(used))

    @property
    def skinned(self) -> bool:
        """Whether the poses bend joints."""
        return self._palettes is not None

    def mixed(self, points: Floats, rows: Ints) -> Iterator[Floats]:
        """A few poses that between them bend every joint and apply every morph target, of points with these rows."""
        count = min(len(self._morphs), MIXED_POSES) if self._palettes is None else MIXED_POSES
        for number in range(count):
            posed = points + sum(gather(morph, rows) for morph in self._morphs[number::count])
            if self._palettes is not None:
                matrices = gather(self._palettes[number], gather(self._joints, rows))
                blended = np.einsum("absn,sn->abn", matrices, gather(self._weights, rows))
                posed = np.einsum("abn,bn->an", blended[:, :3], posed) + blended[:, 3]
            yield posed

    def all(self, points: Floats, rows: Ints) -> Iterator[Floats]:
        """The mixed poses, then each morph target alone and all of them together, at weight 1."""
        if self.skinned:
            yield from self.mixed(points, rows)
        total = points
        for morph in self._morphs:
            yield points + (change := gather(morph, rows))
            total = total + change
        if len(self._morphs) > 1:
            yield total


def _skeleton(
    joints: Ints, weights: Floats, points: Floats, triangles: Ints, count: int
) -> list[tuple[int, int, Floats]]:
    """A guess at the skeleton as (joint, parent, pivot), parents first: the spanning forest that blends the most."""
    strongest = np.argsort(-weights, axis=0, kind="stable")[:4]
    joints = gather(np.take_along_axis(joints, strongest, axis=0), triangles).reshape(12, -1)
    weights = gather(np.take_along_axis(weights, strongest, axis=0), triangles).reshape(12, -1)
    one, other, triangle = np.nonzero((joints[:, None] < joints) & (weights[:, None] * weights > 0))
    pairs, pair = np.unique(joints[one, triangle] * count + joints[other, triangle], return_inverse=True)
    share = weights[one, triangle] * weights[other, triangle]
    centres = gather(points, triangles).mean(axis=1)
    overlap = np.bincount(pair, share)
    pivots = np.array([np.bincount(pair, share * axis[triangle]) for axis in centres]).T / (overlap[:, None] + TINY)
    neighbours: list[list[tuple[float, int, int, int]]] = [[] for _ in range(count)]
    for number, (a, b) in enumerate(zip(*np.divmod(pairs, count), strict=True)):
        neighbours[a].append((-overlap[number], b, a, number))
        neighbours[b].append((-overlap[number], a, b, number))

    links, seen = [], set()
    for root in range(count):
        waiting = [(0.0, root, -1, -1)]
        while waiting:
            _, joint, parent, number = heapq.heappop(waiting)
            if joint not in seen:
                seen.add(joint)
                links.append((joint, parent, pivots[number] if parent >= 0 else np.zeros(3)))
                for link in neighbours[joint]:
                    heapq.heappush(waiting, link)
    return links


def _palettes(links: list[tuple[int, int, Floats]], count: int) -> Floats:
    """The (pose, 3, 4, joint) matrices of the mixed poses."""
    posed_from_rest = np.tile(np.eye(4), (count + 1, MIXED_POSES, 1, 1))  # the last row is every root's parent
    axes = np.concatenate([np.eye(3), -np.eye(3)])
    turn = np.cross(np.eye(3), axes[:, None])
    bends = np.eye(3) + np.sin(BEND_RADIANS) * turn + (1 - np.cos(BEND_RADIANS)) * turn @ turn
    for number, (joint, parent, pivot) in enumerate(links):
        local = posed_from_rest[-1].copy()
        local[:, :3, :3] = np.roll(bends, number, axis=0)
        local[:, :3, 3] = pivot - local[:, :3, :3] @ pivot
        posed_from_rest[joint] = posed_from_rest[parent] @ local
    return np.ascontiguousarray(posed_from_rest[:-1, :, :3].transpose(1, 2, 3, 0), np.float32)
