"""The links between parents and children. Siblings form a ring, so linking and unlinking take constant time."""

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.rows import INTERNAL, NONE
from frusta.scene.storage.store import Store

# Up to this depth, `max_depth` is not worth a pass over the nodes to bring it down.
_SHALLOW = 16


def link(store: Store, first: int, last: int, parent: int) -> None:
    """Put a chain of siblings, already linked from `first` to `last`, after the parent's other children."""
    head = _first(store, parent)
    if head == NONE:
        head = first
        _set_first(store, parent, first)
    else:
        tail = store.previous_sibling.item(head)
        store.next_sibling[tail], store.previous_sibling[first] = first, tail
    store.next_sibling[last], store.previous_sibling[head] = head, last
    store.tree_version += 1


def link_many(store: Store, rows: Array, parent: int) -> None:
    """Put rows after the parent's other children."""
    if len(rows):
        store.next_sibling[rows[:-1]], store.previous_sibling[rows[1:]] = rows[1:], rows[:-1]
        link(store, int(rows[0]), int(rows[-1]), parent)


def unlink(store: Store, row: int) -> None:
    """Take a row out of its parent's children."""
    parent, after, before = store.parent_of.item(row), store.next_sibling.item(row), store.previous_sibling.item(row)
    store.next_sibling[before], store.previous_sibling[after] = after, before
    if _first(store, parent) == row:
        _set_first(store, parent, NONE if after == row else after)
    store.tree_version += 1


def rings_of(parents: Array) -> tuple[Array, Array, Array]:
    """(first child, next sibling, previous sibling) of a forest given by its parents; -1 where there is none."""
    order = np.argsort(parents, kind="stable")
    owners = parents[order]
    starts = np.flatnonzero(np.diff(owners, prepend=-2))
    ends = np.append(starts[1:], len(order)) - 1
    first, after, before = np.full((3, len(order) + 1), -1)
    first[owners[starts]] = order[starts]
    after[order[:-1]], after[order[ends]] = order[1:], order[starts]
    before[after[:-1]] = np.arange(len(order))
    return first[:-1], after[:-1], before[:-1]


def children(store: Store, parent: int) -> list[int]:
    """The child rows, internal ones included, in order. The children of NONE are the roots."""
    rows: list[int] = []
    head = row = _first(store, parent)
    after = store.next_sibling.data
    while row != NONE:
        rows.append(row)
        row = after[row]
        if row == head:
            break
    return rows


def subtree(store: Store, root: int, *, parts_only: bool = False) -> Array:
    """A row and all below it, parents first. With `parts_only`, just the row and its internal descendants."""
    rows = [root]
    first, after, cpu_flags = store.first_child.data, store.next_sibling.data, store.cpu_flags.data
    for parent in rows:  # grows as it is walked
        head = row = first[parent]
        while row != NONE:
            if not parts_only or cpu_flags[row] & INTERNAL:
                rows.append(row)
            row = after[row]
            if row == head:
                break
    return np.array(rows)


def reparent(store: Store, row: int, parent: int) -> None:
    """Move a subtree, keeping its local transform."""
    if parent == store.parent_of.item(row):
        return
    ancestor = parent if store.first_child.item(row) != NONE or parent == row else NONE
    while ancestor != NONE:
        if ancestor == row:
            raise ValueError("that parent is the node itself or lies below it, which would make a cycle")
        ancestor = store.parent_of.item(ancestor)
    unlink(store, row)
    store.parent_of[row] = parent
    link(store, row, row, parent)
    store.changes.nodes.add(row)
    if shift := depth_below(store, parent) - store.depth_of.item(row):
        rows = subtree(store, row)
        depths = store.depth_of[rows].astype(np.int64)
        store.depth_of[rows] = depths + shift
        store.changes.nodes.add_many(rows)
        store.max_depth = max(store.max_depth, int(depths.max()) + shift)
        lower_max_depth(store, int(depths.max()))


def depth_below(store: Store, parent: int) -> int:
    """The depth of a child of `parent`."""
    return 0 if parent == NONE else int(store.depth_of.item(parent)) + 1


def lower_max_depth(store: Store, vacated: int) -> None:
    """Lower `max_depth`, if it can be, after a node has left the given depth."""
    if vacated >= store.max_depth > _SHALLOW:
        store.max_depth = int(store.depth_of[: store.node_count].max())


def _first(store: Store, parent: int) -> int:
    return store.first_root if parent == NONE else int(store.first_child.item(parent))


def _set_first(store: Store, parent: int, row: int) -> None:
    if parent == NONE:
        store.first_root = row
    else:
        store.first_child[parent] = row
