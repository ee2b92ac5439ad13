"""The list of cull items of one page, which is what the GPU culls.

A cull item is one cluster of one instance. Each draw group has a range of item indices, repeated for each cluster of
its mesh. The range is sorted in space, so that every 32 consecutive items make a compact *cell*, which is culled
first. Adding or removing an instance only fills or empties entries. A *layout* assigns all the ranges anew.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.replay import LEAST_TRIANGLES
from frusta.gpu.structs import round_up
from frusta.gpu.table import Indices
from frusta.render.gpu_scene.draw_batches import DrawBatches
from frusta.render.gpu_scene.groups import DrawGroup, DrawState, choose_merged
from frusta.render.gpu_scene.ordering import cell_size
from frusta.render.layouts import CELL, FILTERED, MERGED, MESHLET, NONE
from frusta.scene.spatial.morton import MORTON_BITS, morton_codes
from frusta.scene.storage.columns import grown

#: A function that returns the (3, N) world positions of a page's slots.
Locate = Callable[[NDArray[Any]], NDArray[np.float64]]

# `word` is the `CullItem.cluster` of the group's first cluster, and `moved` counts moves since it was sorted.
_GROUP_RANGE = np.dtype([(name, "i8") for name in ("first", "capacity", "count", "clusters", "word", "moved")])
_MOST_LATE_GROUPS = 64  # appended since the last layout, and so out of their draw state's order
_SAMPLED_CELLS = 16
# Room for the triangles of meshes that are spawned later, and for how many are culled to each one that is kept.
_SPARE_TRIANGLES, _CULLED_PER_KEPT = 4096, 16


class Capacity(NamedTuple):
    """How much a page can hold before it needs a new layout. The culling buffers are sized by it."""

    items: int = 0
    records: int = 0  # indirect draw records
    levels: int = 1
    sides: int = 1
    merged_items: int = 0
    #: The meshlets that can be culled, and the triangles of theirs that can be kept. Survivors beyond are instanced.
    meshlets: int = 0
    triangles: int = 0


class CullItems:
    """The CPU's copy of a page's cull items and draw batches.

    Attributes
    ----------
    rows : (capacity.items, 2) uint32
        The `CullItem` rows. An empty one has the slot NONE.
    end : int
        No range reaches beyond this item index.
    generation, sortings : int
        Count the layouts, and the times that instances changed their item indices.
    changed_items : list of arrays, or None for all
        The item indices to upload. Whoever does so resets it.
    """

    def __init__(self, most_merged_triangles: int, parts: int) -> None:
        self._parts = parts
        self.rows = np.zeros((0, 2), np.uint32)
        self.end = 0
        self.draw_batches = DrawBatches(1)
        self.capacity = Capacity()
        self.generation = 0
        self.sortings = 0
        self.groups: dict[int, DrawGroup] = {}
        self.changed_items: list[Indices] | None = []
        self._most_merged_triangles = most_merged_triangles
        self._ids: dict[int, int] = {}
        self._free_ids: list[int] = []
        self._ranges = np.zeros(0, _GROUP_RANGE)
        self._group_of = np.zeros(0, np.int32)
        self._item_of = np.zeros(0, np.uint32)
        self._late_groups = 0

    @property
    def any_clustered(self) -> bool:
        """Whether any group's mesh has several clusters."""
        return bool(self._ranges["clusters"].max(initial=0) > 1)

    def used_groups(self) -> list[DrawGroup]:
        """Return the groups that have instances."""
        return [self.groups[index] for index in np.flatnonzero(self._ranges["count"]).tolist()]

    def ranges(self) -> list[tuple[int, int, DrawGroup]]:
        """Return each group in order, with its first item and its room for instances."""
        firsts, capacities = self._ranges["first"].tolist(), self._ranges["capacity"].tolist()
        placed = [(firsts[index], capacities[index], group) for index, group in self.groups.items()]
        return sorted((each for each in placed if each[1]), key=lambda each: each[0])

    def reserve(self, slots: int) -> None:
        """Make room for the page's slots."""
        self._group_of = grown(self._group_of, slots, -1)
        self._item_of = grown(self._item_of, slots, NONE)

    def assign(self, slots: Indices, keys: NDArray[np.int64], describe: Callable[[int], DrawGroup | None]) -> Indices:
        """Move slots to the groups with these keys, -1 being none. Return those that need `insert`."""
        if not len(slots):
            return slots
        starts = np.flatnonzero(np.diff(keys, prepend=-2))
        ids = [self._id_of(key, describe) for key in keys[starts].tolist()]
        new = np.repeat(np.array(ids, np.int32), np.diff(starts, append=len(keys)))
        moved = new != self._group_of[slots]
        slots, new = slots[moved], new[moved]

        leaving = slots[self._group_of[slots] >= 0]
        self._write(self.items_of(leaving), NONE)
        self._item_of[leaving] = NONE
        np.subtract.at(self._ranges["count"], self._group_of[leaving], 1)
        self._group_of[slots] = new
        self._ranges["count"] += np.bincount(new[new >= 0], minlength=len(self._ranges))
        return np.asarray(slots[new >= 0])

    def insert(self, slots: Indices, locate: Locate) -> bool:
        """Give items to slots that `assign` returned, or return False if they do not fit the present layout."""
        if len(slots) > max(self.end // 2, 256):
            return False
        order = np.argsort(self._group_of[slots], kind="stable")
        ids, starts = np.unique(self._group_of[slots][order], return_index=True)
        for index, members in zip(ids.tolist(), np.split(slots[order], starts[1:]), strict=False):
            first, capacity, count = self._ranges[index].tolist()[:3]
            if count <= capacity:
                self._put(
                    members, first + np.flatnonzero(self.rows[first : first + capacity, 0] == NONE)[: len(members)]
                )
                self._ranges["moved"][index] += len(members)
            elif not self._move_group(index, members, locate):
                return False
        return True

    def retire(self, is_gone: Callable[[DrawGroup], bool]) -> None:
        """Forget empty groups whose mesh or textures have left the GPU."""
        for index in np.flatnonzero((self._ranges["count"] == 0) & (self._ranges["clusters"] > 0)).tolist():
            if is_gone(group := self.groups[index]):
                self.draw_batches.remove(group.draw_batches)
                del self.groups[index], self._ids[group.key]
                self._ranges[index] = 0
                self._free_ids.append(index)

    def items_of(self, slots: slice | Indices) -> NDArray[Any]:
        """Return the item indices of slots, for every cluster."""
        items = self._item_of[slots]
        if items.max(initial=0) == NONE:
            slots = np.arange(slots.start, slots.start + len(items)) if isinstance(slots, slice) else slots
            slots, items = slots[items != NONE], items[items != NONE]
        if not self.any_clustered:
            return items
        groups = self._group_of[slots]
        clusters = self._ranges["clusters"][groups]
        steps: Indices = _count_up(clusters) * np.repeat(self._ranges["capacity"][groups], clusters)
        return steps + np.repeat(items, clusters)

    def note_moved(self, slots: slice | Indices | None) -> None:
        """Count moved instances; a group is sorted again once enough have moved. With None, assume that 1 in 64 did."""
        if slots is None:
            self._ranges["moved"] += self._ranges["count"] // 64
            return
        groups = self._group_of[slots]
        step = max(1, len(groups) // 64)
        sample = groups[::step]
        np.add.at(self._ranges["moved"], sample[sample >= 0], step)

    def sort_loose_groups(self, locate: Locate) -> None:
        """Sort again the groups whose cells have grown to twice their size."""
        counts = self._ranges["count"]
        for index in np.flatnonzero((counts >= 2 * CELL) & (4 * self._ranges["moved"] >= counts)).tolist():
            self._ranges["moved"][index] = 0
            if self._cell_size(index, locate) > 2 * self.groups[index].cell_size:
                members = self._take_out(index)
                self._put_sorted(index, members, locate)

    def lay_out(self, sides: int, locate: Locate, canonical: bool) -> None:
        """Make a new layout. A `canonical` one ignores earlier growth, so that it depends on the scene alone."""
        if canonical:
            self.retire(lambda _: True)
        slots = np.flatnonzero(self._group_of >= 0)
        of_slot = self._group_of[slots]
        codes = (
            morton_codes(locate(slots), ignore_outliers=True) if len(slots) > CELL else np.zeros(len(slots), np.int64)
        )
        first_member = np.full(len(self._ranges), len(slots))
        first_member[of_slot[::-1]] = np.arange(len(slots))[::-1]
        ids = sorted(self.groups, key=first_member.tolist().__getitem__)
        self._give_ranges(ids, np.append(codes, 0)[first_member].tolist(), sides, canonical)

        ranked = np.argsort(self._ranges["first"], kind="stable")
        ranked = ranked[self._ranges["count"][ranked] > 0]
        rank = np.zeros(len(self._ranges), np.int64)
        rank[ranked] = np.arange(len(ranked))
        counts = self._ranges["count"][ranked]
        self.rows = np.full((self.capacity.items, 2), NONE, np.uint32)
        self.changed_items = None
        order = np.argsort(rank[of_slot] << MORTON_BITS | codes, kind="stable")
        self._put(slots[order], np.repeat(self._ranges["first"][ranked], counts) + _count_up(counts))
        self._ranges["moved"] = 0
        for index in np.flatnonzero(self._ranges["count"] >= 2 * CELL).tolist():
            self.groups[index].cell_size = self._cell_size(index, locate)
        self._late_groups = 0
        self.generation += 1
        self.sortings += 1

    def _give_ranges(self, ids: list[int], codes: list[int], sides: int, canonical: bool) -> None:
        """Give each group its range, keeping those of one draw state together, and work out the capacity."""
        counts = self._ranges["count"].tolist()
        groups = [self.groups[index] for index in ids]
        capacities = [max(counts[i], 0 if canonical else g.least_capacity, 1) for i, g in zip(ids, groups, strict=True)]
        by_state: dict[tuple[DrawState, bool], list[tuple[int, int]]] = defaultdict(list)
        chosen = choose_merged(groups, capacities, self._most_merged_triangles)
        for index, group, capacity, merged in zip(ids, groups, capacities, chosen, strict=True):
            by_state[group.merged_draw_state, merged].append((index, capacity))

        # Only a heavy scene is worth spreading over several bundles.
        triangles = sum(g.gpu_mesh.exact[0].count_listed // 3 * c for g, c in zip(groups, capacities, strict=True))
        parts = self._parts if triangles >= LEAST_TRIANGLES else 1
        plain_batches = sum(len(g.gpu_mesh.clusters) for g, merged in zip(groups, chosen, strict=True) if not merged)
        self.draw_batches = DrawBatches(sides) if parts == 1 else DrawBatches(sides, max(1, plain_batches // parts))
        self.end = 0
        merged_items = merged_triangles = merged_meshlets = filtered_triangles = 0
        for (draw_state, merged), members in by_state.items():
            first = self.end
            for index, capacity in sorted(members, key=lambda m: codes[m[0]]) if merged else members:
                self._place(index, capacity, merged)
                group = self.groups[index]
                if merged:
                    merged_items += capacity
                    merged_triangles += capacity * group.mergeable_triangles
                    merged_meshlets += capacity * -(-group.mergeable_triangles // MESHLET)
                elif group.item_flags & FILTERED:
                    filtered_triangles += capacity * round_up(group.gpu_mesh.exact[0].count_listed // 3, MESHLET)
            if merged:
                for start, end in pairwise(np.unique(np.linspace(first, self.end, parts + 1, dtype=int)).tolist()):
                    self.draw_batches.add(draw_state, start, end - start, 0, 1)
        levels = max((cluster[2] for group in groups for cluster in group.gpu_mesh.clusters), default=1)
        items = round_up(self.end + self.end // 64 + 4096, CELL)
        records = self.draw_batches.records + self.draw_batches.records // 4 + 512
        wanted = filtered_triangles + filtered_triangles // 4 + _SPARE_TRIANGLES
        kept = self._most_merged_triangles // 2
        meshlets = merged_meshlets + min(wanted, _CULLED_PER_KEPT * kept) // MESHLET
        triangles = merged_triangles + min(wanted, kept)
        self.capacity = Capacity(items, records, max(levels, 1), sides, merged_items, meshlets, triangles)

    def _place(self, index: int, capacity: int, merged: bool) -> None:
        """Give a group the next range of item indices, and its draw batches."""
        group = self.groups[index]
        gpu_mesh = group.gpu_mesh
        if capacity >= 8 * CELL and not merged:
            self.end, capacity = round_up(self.end, CELL), round_up(capacity, CELL)
        word = gpu_mesh.first_cluster | group.item_flags | MERGED * merged
        self._ranges[index] = self.end, capacity, self._ranges["count"][index], len(gpu_mesh.clusters), word, 0
        first_batch = len(self.draw_batches)
        for cluster, (page, index_bytes, levels) in enumerate(gpu_mesh.clusters):
            if levels and not merged:
                self.draw_batches.add(
                    group.draw_state(page, index_bytes), self.end, capacity, gpu_mesh.first_cluster + cluster, levels
                )
            self.end += capacity
        group.draw_batches = range(first_batch, len(self.draw_batches))

    def _move_group(self, index: int, newcomers: Indices, locate: Locate) -> bool:
        """Give a new or full group a larger range at the end, if there is room."""
        group = self.groups[index]
        _, capacity, count, clusters, word, _ = self._ranges[index].tolist()
        if capacity:
            group.least_capacity = count + (count + 8 if count < 4096 else count // 4)
        wanted = max(count, group.least_capacity)
        levels = [cluster[2] for cluster in group.gpu_mesh.clusters]
        self._late_groups += 1
        if (
            self.end + CELL + (wanted + CELL) * clusters > self.capacity.items
            or self.draw_batches.records + 2 * sum(levels) * self.capacity.sides > self.capacity.records
            or max(levels) > self.capacity.levels
            or self._late_groups > max(_MOST_LATE_GROUPS, len(self.groups) // 2)
            or (word & MERGED and wanted > 8 * CELL)
        ):
            return False
        members = np.concatenate([self._take_out(index), newcomers])
        self.draw_batches.remove(group.draw_batches)
        self._place(index, wanted, merged=False)
        self._put_sorted(index, members, locate)
        return True

    def _id_of(self, key: int, describe: Callable[[int], DrawGroup | None]) -> int:
        if key < 0:
            return -1
        if key not in self._ids:
            if (group := describe(key)) is None:
                return -1
            index = self._ids[key] = self._free_ids.pop() if self._free_ids else len(self.groups)
            self.groups[index] = group
            self._ranges = grown(self._ranges, index + 1)
            self._ranges["clusters"][index] = len(self.groups[index].gpu_mesh.clusters)
        return self._ids[key]

    def _slots_in_range(self, index: int) -> NDArray[np.uint32]:
        first, capacity = self._ranges[index].tolist()[:2]
        return self.rows[first : first + capacity, 0]

    def _take_out(self, index: int) -> Indices:
        """Empty a group's range, and return the slots that were in it."""
        slots = self._slots_in_range(index)
        members: Indices = slots[slots != NONE].astype(np.intp)
        self._write(self.items_of(members), NONE)
        return members

    def _put_sorted(self, index: int, members: Indices, locate: Locate) -> None:
        if len(members) > CELL:
            members = members[np.argsort(morton_codes(locate(members), ignore_outliers=True), kind="stable")]
        self._put(members, self._ranges["first"][index] + np.arange(len(members)))
        self.sortings += 1
        self.groups[index].cell_size = self._cell_size(index, locate)

    def _put(self, slots: Indices, items: NDArray[Any]) -> None:
        """Write slots into the rows at these item indices, and at the matching ones of their further clusters."""
        self._item_of[slots] = items
        groups = self._group_of[slots]
        words, clusters = self._ranges["word"][groups], self._ranges["clusters"][groups]
        if clusters.max(initial=1) > 1:
            items = self.items_of(slots)
            slots, words = slots.repeat(clusters), words.repeat(clusters) + _count_up(clusters)
        self._write(items, slots)
        self.rows[items, 1] = words

    def _write(self, items: NDArray[Any], slots: Indices | int) -> None:
        self.rows[items, 0] = slots
        if self.changed_items is not None and len(items):
            self.changed_items.append(items)

    def _cell_size(self, index: int, locate: Locate) -> float:
        """Return the mean diagonal of a sample of a group's cells."""
        slots = self._slots_in_range(index)
        slots = slots[slots != NONE]
        cells = slots[: len(slots) // CELL * CELL].reshape(-1, CELL)
        sample = cells[:: max(1, len(cells) // _SAMPLED_CELLS)]
        return cell_size(locate(sample.ravel().astype(np.intp)).reshape(3, -1, CELL)) if len(sample) else 0.0


def _count_up(lengths: NDArray[Any]) -> NDArray[np.int64]:
    """Return 0 to n - 1 for each length n, end to end."""
    counted: NDArray[np.int64] = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return counted
