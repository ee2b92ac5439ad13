"""What belongs to each of many subtrees at once: its nodes, its lights and its bounds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE, VISIBLE
from frusta.scene.storage.store import Store


def rows_of(scene: Scene, nodes: Sequence[Node | None]) -> Array:
    """Return the nodes' rows. None, which stands for the whole scene, gives NONE."""
    for node in nodes:
        if not isinstance(node, Node | None):
            raise TypeError(f"within must hold nodes or None, not {type(node).__name__}")
        if node is not None and node.scene is not scene:
            raise ValueError("a node in within belongs to another scene")
    return np.array([NONE if node is None else node._live_row() for node in nodes], np.int64)


def matches(left: Array, right: Array) -> tuple[Array, Array]:
    """Return all pairs of indices at which two arrays are equal, in the order of `left` and then of `right`."""
    order = np.argsort(right, kind="stable")
    starts, ends = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    which, offsets = spread(ends - starts)
    return which, order[starts[which] + offsets]


def spread(counts: Array) -> tuple[Array, Array]:
    """Return each index as often as its count, and beside it the numbers from 0 up to that count."""
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) - (np.cumsum(counts) - counts)[which]


def pairs_below(store: Store, rows: Array, tops: Array) -> tuple[Array, Array]:
    """Return all pairs of indices whose row is that top or lies below it. Everything lies below NONE."""
    found = [(np.zeros(0, np.intp),) * 2]
    walking, rows = np.arange(len(rows)), rows.astype(np.int64)
    while len(rows):
        which, top = matches(rows, tops)
        found.append((walking[which], top))
        walking, rows = walking[rows != NONE], store.parent_of[rows[rows != NONE]].astype(np.int64)
    return np.concatenate([pair[0] for pair in found]), np.concatenate([pair[1] for pair in found])


def lights_of(scene: Scene, roots: Array) -> tuple[Array, Array]:
    """Return the pairs of a root and one of `Scene.light_rows` that shines on its subtree, as indices and in order.

    Those are the lights within the subtree, and those that hang from a node above it or from none.
    """
    count, parents = len(scene.light_rows()), scene._lights.shining_parents
    inside, above = pairs_below(scene.store, parents, roots), pairs_below(scene.store, roots, parents)
    pairs = np.unique(np.concatenate([inside[1] * count + inside[0], above[0] * count + above[1]]))
    return np.divmod(pairs, max(count, 1))


def bounds_of(scene: Scene, roots: Array, fresh: bool) -> Array:
    """Return `Scene.loose_bounds` for each subtree, as (N, 2, 3). They are NaN if the scene is empty."""
    store = scene.store
    if store.joint_count and (roots != NONE).any():
        # A skin counts with its joints, so a subtree that has one without the other needs the whole scene's bounds.
        joints = store.joints[: store.joint_count]
        joints, tops = joints[joints["node"] != NONE], np.unique(roots)
        skins, bones = (pairs_below(store, joints[field], tops) for field in ("owner", "node"))
        parted = np.setdiff1d(skins[0] * len(tops) + skins[1], bones[0] * len(tops) + bones[1]) % len(tops)
        roots = np.where(np.isin(roots, tops[parted]), NONE, roots)
    return scene._loose_bounds.of_subtrees(store, roots, fresh)


@contextmanager
def one_at_a_time(store: Store) -> Iterator[Callable[[int], None]]:
    """Give a function that hides all but one subtree, or nothing for NONE. The scene is as it was afterwards."""
    count = store.node_count
    flags, layers = store.flags_of[:count].copy(), store.layers_of[:count].copy()

    def show(root: int) -> None:
        hidden, above = np.zeros((2, count), bool)
        if root != NONE:
            above[store.with_ancestors(np.array([root]))[0]] = True
            hidden = np.isin(store.parent_of[:count], [NONE, *np.setdiff1d(np.flatnonzero(above), root)]) & ~above
            above[root] = False
        # The nodes above must stay visible, so their own meshes are taken out of every layer.
        wanted = np.where(hidden, flags & ~np.uint32(VISIBLE), flags), np.where(above, 0, layers)
        rows = np.flatnonzero((wanted[0] != store.flags_of[:count]) | (wanted[1] != store.layers_of[:count]))
        store.flags_of[:count], store.layers_of[:count] = wanted
        store.changes.nodes.add_many(rows)

    try:
        yield show
    finally:
        show(NONE)
