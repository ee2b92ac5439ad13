"""The part of a scene that tells where things are."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base.transform_values import as_matrix
from frusta.scene.base.values import (
    UINT32_MAX,
    Array,
    as_flag,
    as_integer,
    as_iterator,
    as_positive,
    as_vector,
    check_finite,
    numeric,
)
from frusta.scene.node import Node
from frusta.scene.scene_tree import SceneTree
from frusta.scene.section_planes import as_arrays
from frusta.scene.spatial.bounds import exact_bounds, visible_slots
from frusta.scene.spatial.caps import Sections
from frusta.scene.spatial.casts import RayHits, Search
from frusta.scene.spatial.clipping import clip_box
from frusta.scene.spatial.index import SpatialIndex
from frusta.scene.spatial.loose_bounds import LooseBounds
from frusta.scene.storage import tree


class SceneQueries(SceneTree):
    """The spatial queries of a `Scene`. What they keep between calls is never pickled or copied."""

    def __init__(self) -> None:
        super().__init__()
        self._loose_bounds, self._spatial_index = LooseBounds(), SpatialIndex()
        self._sections = Sections()
        self._bounds: tuple[tuple[int, ...], Array] | None = None

    def bounds(self, *, cut: bool = False) -> Array:
        """The (2, 3) world box round the visible vertices, as they are posed; zeros if there are none.

        With `cut`, it is the box round what the section planes leave of that box.
        """
        changes = self.store.changes
        key = tuple(
            log.head for log in (changes.nodes, changes.position, changes.shape, changes.weights, changes.meshes)
        )
        if self._bounds is None or self._bounds[0] != key:
            box = exact_bounds(self.store, visible_slots(self.store))
            self._bounds = key, np.zeros((2, 3)) if box is None else box
        if as_flag(cut, "cut") and self._enabled_planes:
            box = clip_box(self._bounds[1], as_arrays(self._enabled_planes))
            return np.zeros((2, 3)) if box is None else box
        return self._bounds[1].copy()

    def loose_bounds(self, fresh: bool = False) -> Array | None:
        """A box that holds everything visible and perhaps more, at a cost that follows what changed.

        None if there is nothing. With `fresh` it depends on the scene's present state alone.
        """
        return self._loose_bounds.get(self.store, fresh)

    def raycast(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        max_distance: ArrayLike = np.inf,
        *,
        layers: int = UINT32_MAX,
        ignore: Node | Iterable[Node] | None = None,
        back_faces: bool = True,
    ) -> RayHits:
        """The first visible triangle along one ray or each of many, as things are posed now. It needs no renderer.

        Parameters
        ----------
        origins, directions : (3,) or (N, 3) arrays
            They broadcast, and may have further leading axes. Directions need not have unit length.
        max_distance : float or (N,) array
            In world units.
        layers : int
            Only nodes that share a bit with this mask are hit. By default, all are.
        ignore : Node or list of Node, optional
            Rays pass through these and all below them.
        back_faces : bool
            With False, rays pass through the backs of single-sided materials, as a camera's view does.
        """
        return self._cast(origins, directions, 0.0, max_distance, layers, ignore, as_flag(back_faces, "back_faces"))

    def spherecast(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        radius: float,
        max_distance: ArrayLike = np.inf,
        *,
        layers: int = UINT32_MAX,
        ignore: Node | Iterable[Node] | None = None,
    ) -> RayHits:
        """Like `raycast`, for a sphere whose centre follows the ray. The normal points from the contact to the centre.

        A sphere that touches something from the start has the distance 0, and the contact nearest to its centre.
        """
        return self._cast(origins, directions, as_positive(radius, "radius"), max_distance, layers, ignore, True)

    def overlap_box(
        self,
        low: ArrayLike,
        high: ArrayLike,
        *,
        matrix: Any = None,
        layers: int = UINT32_MAX,
        ignore: Node | Iterable[Node] | None = None,
    ) -> Array:
        """The sorted ids of all that has a triangle touching or inside a box.

        The corners are in the world, or in the space of a world-from-box `matrix`. The rest is as for `raycast`.
        """
        start, end = np.array(as_vector(low, "low")), np.array(as_vector(high, "high"))
        if (end < start).any():
            raise ValueError(f"low must not exceed high, got {start.tolist()} and {end.tolist()}")
        placed = np.eye(4) if matrix is None else as_matrix(matrix)
        if matrix is not None and np.linalg.matrix_rank(placed[:3, :3]) < 3:
            raise ValueError("matrix flattens the box; for a flat box, give low and high an equal coordinate")
        with np.errstate(all="ignore"):
            centre = placed[:3, :3] @ (start + end) / 2 + placed[:3, 3]
            return self._search(layers, ignore).overlap(centre, (end - start) / 2, placed[:3, :3])

    def _cast(
        self, origins: Any, directions: Any, radius: float, limits: Any, layers: int, ignore: Any, back_faces: bool
    ) -> RayHits:
        shape, rays = _as_rays(origins, directions, limits)
        with np.errstate(all="ignore"):  # rays along an axis and flat triangles give infinities and NaN by design
            hits = self._search(layers, ignore).cast(*rays, radius, back_faces)
        if not shape:
            return RayHits(hits.id.item(), hits.distance.item(), hits.position[0], hits.normal[0], hits.triangle.item())
        return RayHits(*(column.reshape(shape + column.shape[1:]) for column in vars(hits).values()))

    def _search(self, layers: int, ignore: Any) -> Search:
        layers, ignored = as_integer(layers, "layers"), []
        nodes = () if ignore is None else as_iterator(ignore, "ignore") if isinstance(ignore, Iterable) else [ignore]
        for node in nodes:
            if not isinstance(node, Node):
                raise TypeError(f"ignore must be a Node or a list of them, not {type(node).__name__}")
            if node._store is not self.store:
                raise ValueError("a node to ignore belongs to another scene")
            if node.alive:  # a bullet may outlive the one who fired it
                ignored.append(tree.subtree(self.store, node._row))
        rows = np.sort(np.concatenate(ignored)) if ignored else None
        self._spatial_index.update(self.store, layers, rows)
        return Search(
            self.store, self._spatial_index, layers, rows, self._sections_now() if self._enabled_planes else None
        )

    def _sections_now(self) -> Sections:
        with np.errstate(all="ignore"):
            self._sections.update(self.store, self._spatial_index, as_arrays(self._enabled_planes))
        return self._sections

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_bounds": None}


def _as_rays(origins: Any, directions: Any, limits: Any) -> tuple[tuple[int, ...], tuple[Array, Array, Array]]:
    """The shape of some rays, and rows of their origins, unit directions and (copied) greatest distances."""
    origins, directions = _as_vectors(origins, "origins"), _as_vectors(directions, "directions")
    limits = numeric(limits, "max_distance")
    if origins.ndim == directions.ndim == 1 and not limits.ndim and limits.item() >= 0 and directions.any():
        return (), (
            origins[None],
            directions[None] / math.hypot(*directions.tolist()),
            np.array([limits.item()], float),
        )
    try:
        shape = np.broadcast(origins[..., 0], directions[..., 0], limits).shape
    except ValueError:
        shapes = f"{origins.shape}, {directions.shape} and {limits.shape}"
        raise ValueError(f"origins, directions and max_distance must be equally many, or one; got {shapes}") from None
    if not (limits >= 0).all():
        raise ValueError("max_distance must be at least 0")
    lengths = np.hypot.reduce(directions, axis=-1, keepdims=True)
    if not lengths.all():
        raise ValueError("directions must not be zero")
    starts, units, ends = np.empty((*shape, 3)), np.empty((*shape, 3)), np.empty(shape)
    starts[...], units[...], ends[...] = origins, directions / lengths, limits
    return shape, (starts.reshape(-1, 3), units.reshape(-1, 3), ends.reshape(-1))


def _as_vectors(value: Any, name: str) -> Array:
    array = np.asarray(numeric(value, name), np.float64)
    if array.shape == (0,):
        array = array.reshape(0, 3)
    if array.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape (3,) or (N, 3), got {array.shape}")
    check_finite(array, name)
    return array
