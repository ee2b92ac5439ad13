"""Sharing out the culling of a batch: which items each member must test, and where its survivors are counted."""

from typing import NamedTuple

import numpy as np

from frusta.render.batch.layouts import RECORD_SOURCE, TASK
from frusta.render.batch.members import OverfullError
from frusta.render.culling.cull_list import CullList
from frusta.render.gpu_scene.groups import DrawState
from frusta.render.layouts import CELL, NONE
from frusta.scene.base.values import Array
from frusta.scene.storage.store import Store
from frusta.scene.subtrees import matches, pairs_below, spread

# The most items of a task. One that goes by cells keeps a bit for each, and may begin within a cell.
_RANGE_ITEMS, _LISTED_ITEMS = 31 * CELL, 32
_MOST_TASKS = 1 << 20


class Tasks(NamedTuple):
    """The tables that the kernels read, the number of counters, and the most survivors that there can be."""

    tasks: Array
    sources: Array
    listed: Array
    counters: int
    most_survivors: int


class Spans:
    """A cull list's items by world, cut into runs that lie within one draw batch.

    A world is a subtree, and has a list of its own items, since worlds that overlap share their cells. The whole
    scene needs none. No meshes are merged here: each cluster of each group is a draw batch.

    Attributes
    ----------
    records : list
        The draw state and the side of each indirect record.
    """

    def __init__(self, cull_list: CullList, store: Store, roots: Array) -> None:
        self._sides = sides = cull_list.items.capacity.sides
        batches = [
            (first + index * capacity, capacity, group.gpu_mesh.first_cluster + index, levels, state)
            for first, capacity, group in cull_list.items.ranges()
            for index, (page, index_bytes, levels) in enumerate(group.gpu_mesh.clusters)
            for state in [group.draw_state(page, index_bytes)]
        ]
        self.records: list[tuple[DrawState, int]] = [
            (state, side) for *_, levels, state in batches for side in range(sides) for _ in range(levels)
        ]
        table = np.array([(*batch[:4], batch[4].flags) for batch in batches], np.int64).reshape(-1, 5)
        firsts, capacities, self._clusters, self._levels, self._flags = table.T

        batch, piece = spread(-(-capacities // _RANGE_ITEMS) * (NONE in roots))
        done = piece * _RANGE_ITEMS
        whole = (
            np.full(len(batch), NONE),
            batch,
            firsts[batch] + done,
            np.minimum(capacities[batch] - done, _RANGE_ITEMS),
        )
        self._listed, own = _list_by_world(cull_list, store, roots[roots != NONE], firsts)
        spans = np.concatenate([whole, own], axis=1)
        self._root, self._batch, self._first, self._count = spans[:, self._levels[spans[1]] > 0]

    def tasks_for(self, roots: Array) -> Tasks:
        """Return the tasks of members that are confined to these roots.

        Counters go by draw batch, bucket, member and item, so their prefix sums put each record's survivors together.
        """
        if len(roots) > 1 and np.count_nonzero(roots == NONE) * np.count_nonzero(self._root == NONE) > _MOST_TASKS:
            raise OverfullError
        member, span = matches(roots, self._root)
        order = np.argsort(self._batch[span], kind="stable")
        member, span = member[order], span[order]
        strides, buckets = np.bincount(self._batch[span], minlength=len(self._levels)), self._levels * self._sides
        bases = np.cumsum(strides * buckets) - strides * buckets

        batch, place = spread(strides)
        tasks = np.zeros(len(span), TASK.dtype)
        tasks["member"], tasks["first"], tasks["count"] = member, self._first[span], self._count[span]
        tasks["listed"], tasks["levels"] = self._root[span] != NONE, self._levels[batch]
        tasks["counter"], tasks["stride"] = bases[batch] + place, strides[batch]

        batch, bucket = spread(buckets)
        sources = np.zeros(len(batch), RECORD_SOURCE.dtype)
        sources["first"] = bases[batch] + bucket * strides[batch]
        sources["end"], sources["level"] = sources["first"] + strides[batch], bucket % self._levels[batch]
        sources["cluster"], sources["flags"] = self._clusters[batch], self._flags[batch]
        return Tasks(tasks, sources, self._listed, int(strides @ buckets), int(self._count[span].sum()))


def _list_by_world(cull_list: CullList, store: Store, roots: Array, batch_firsts: Array) -> tuple[Array, Array]:
    """Return the items of one world after another, and the root, draw batch, start and length of each run of them."""
    slots = cull_list.items.rows[: cull_list.items.end if len(roots) else 0, 0]
    items = np.flatnonzero(slots != NONE)
    nodes, node_of_item = np.unique(store.shape["node"][slots[items] + cull_list.page.first], return_inverse=True)
    node, world = pairs_below(store, nodes, roots)
    item, pair = matches(node_of_item, node)
    order = np.argsort(world[pair], kind="stable")
    items, world = items[item[order]], world[pair[order]]
    batch = np.searchsorted(batch_firsts, items, "right") - 1
    runs = np.flatnonzero(np.diff(world * len(batch_firsts) + batch, prepend=-1))
    starts = np.flatnonzero(spread(np.diff(runs, append=len(items)))[1] % _LISTED_ITEMS == 0)
    spans = np.array([roots[world[starts]], batch[starts], starts, np.diff(starts, append=len(items))])
    return items.astype(np.uint32), spans
