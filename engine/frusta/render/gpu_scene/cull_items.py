"""Seating a page's instances in the list of items, which is what the GPU culls.

An item is one piece of one instance. Each group has a range of seats, repeated for each piece of its mesh, and
sorted in space, so that every 32 items in a row make a compact cell. Spawning and removing only fill and empty seats.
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
from frusta.render.gpu_scene.draw_batches import Runs
from frusta.render.gpu_scene.gpu_meshes import grown
from frusta.render.gpu_scene.groups import Group, Kind, choose_merged
from frusta.render.gpu_scene.ordering import MORTON_BITS, morton_codes, spread
from frusta.render.layouts import CELL, MERGED, NONE

Locate = Callable[[NDArray[Any]], NDArray[np.float64]]

_SEATING = np.dtype([(name, "i8") for name in ("first", "capacity", "count", "pieces", "word", "moved")])
_MOST_LATE_GROUPS = 64
_SAMPLED_CELLS = 16


class Room(NamedTuple):
    """What a layout can hold without being made afresh."""

    items: int = 0
    records: int = 0
    levels: int = 1
    sides: int = 1
    merged_items: int = 0
    merged_triangles: int = 0
    merged_words: int = 1  # of 32 triangles, in the largest merged mesh


class Batches:
    """The CPU's copy of a page's items and runs.

    Attributes
    ----------
    generation, sortings : int
        Count the layouts, and the times that seated instances were moved within their groups.
    changed_items : list of arrays, or None for all
        For the page to upload and reset.
    """

    def __init__(self, most_merged_triangles: int, parts: int) -> None:
        self._parts = parts
        self.items = np.zeros((0, 2), np.uint32)
        self.end = 0
        self.runs = Runs(1)
        self.room = Room()
        self.generation = 0
        self.sortings = 0
        self.groups: dict[int, Group] = {}
        self.changed_items: list[Indices] | None = []
        self._most_merged_triangles = most_merged_triangles
        self._ids: dict[int, int] = {}
        self._free_ids: list[int] = []
        self._seating = np.zeros(0, _SEATING)
        self._group_of = np.zeros(0, np.int32)
        self._item_of = np.zeros(0, np.uint32)
        self._late_groups = 0

    @property
    def any_clustered(self) -> bool:
        """Whether any group's mesh has several pieces."""
        return bool(self._seating["pieces"].max(initial=0) > 1)

    def used_groups(self) -> list[Group]:
        """Return the groups that have instances."""
        return [self.groups[index] for index in np.flatnonzero(self._seating["count"]).tolist()]

    def assign(self, slots: Indices, keys: NDArray[np.int64], describe: Callable[[int], Group]) -> Indices:
        """Move slots to the groups with these keys, -1 being none. Return those that now need seats."""
        self._group_of = grown(self._group_of, int(slots[-1]) + 1, -1)
        self._item_of = grown(self._item_of, int(slots[-1]) + 1, NONE)
        starts = np.flatnonzero(np.diff(keys, prepend=-2))
        ids = [self._id_of(key, describe) for key in keys[starts].tolist()]
        new = np.repeat(np.array(ids, np.int32), np.diff(starts, append=len(keys)))
        moved = new != self._group_of[slots]
        slots, new = slots[moved], new[moved]

        leaving = slots[self._group_of[slots] >= 0]
        self._write(self.items_of(leaving), NONE)
        self._item_of[leaving] = NONE
        np.subtract.at(self._seating["count"], self._group_of[leaving], 1)
        self._group_of[slots] = new
        self._seating["count"] += np.bincount(new[new >= 0], minlength=len(self._seating))
        return np.asarray(slots[new >= 0])

    def seat(self, slots: Indices, locate: Locate) -> bool:
        """Seat newcomers within the present layout, or return False if they call for a new one."""
        if len(slots) > max(self.end // 2, 256):
            return False
        order = np.argsort(self._group_of[slots], kind="stable")
        ids, starts = np.unique(self._group_of[slots][order], return_index=True)
        for index, members in zip(ids.tolist(), np.split(slots[order], starts[1:]), strict=False):
            first, capacity, count = self._seating[index].tolist()[:3]
            if count <= capacity:
                self._sit(
                    members, first + np.flatnonzero(self.items[first : first + capacity, 0] == NONE)[: len(members)]
                )
                self._seating["moved"][index] += len(members)
            elif not self._move_group(index, members, locate):
                return False
        return True

    def retire(self, is_gone: Callable[[Group], bool]) -> None:
        """Forget empty groups whose mesh or textures have left the GPU."""
        for index in np.flatnonzero((self._seating["count"] == 0) & (self._seating["pieces"] > 0)).tolist():
            if is_gone(group := self.groups[index]):
                self.runs.remove(group.runs)
                del self.groups[index], self._ids[group.key]
                self._seating[index] = 0
                self._free_ids.append(index)

    def items_of(self, slots: slice | Indices) -> NDArray[Any]:
        """Return the items of slots, for every piece."""
        items = self._item_of[slots]
        if items.max(initial=0) == NONE:
            slots = np.arange(slots.start, slots.start + len(items)) if isinstance(slots, slice) else slots
            slots, items = slots[items != NONE], items[items != NONE]
        if not self.any_clustered:
            return items
        groups = self._group_of[slots]
        pieces = self._seating["pieces"][groups]
        steps: Indices = _count_up(pieces) * np.repeat(self._seating["capacity"][groups], pieces)
        return steps + np.repeat(items, pieces)

    def note_moved(self, slots: slice | Indices | None) -> None:
        """Count moves towards sorting groups again. None stands for an unknown few."""
        if slots is None:
            self._seating["moved"] += self._seating["count"] // 64
            return
        groups = self._group_of[slots]
        step = max(1, len(groups) // 64)
        sample = groups[::step]
        np.add.at(self._seating["moved"], sample[sample >= 0], step)

    def tighten(self, locate: Locate) -> None:
        """Sort again the groups whose cells have grown to twice their size."""
        counts = self._seating["count"]
        for index in np.flatnonzero((counts >= 2 * CELL) & (4 * self._seating["moved"] >= counts)).tolist():
            self._seating["moved"][index] = 0
            if self._spread(index, locate) > 2 * self.groups[index].spread:
                members = self._vacate(index)
                self._sit_sorted(index, members, locate)

    def lay_out(self, sides: int, locate: Locate, afresh: bool) -> None:
        """Seat everything anew. `afresh` forgets the past, so that the order depends on the scene alone."""
        if afresh:
            self.retire(lambda _: True)
        slots = np.flatnonzero(self._group_of >= 0)
        of_slot = self._group_of[slots]
        codes = morton_codes(locate(slots)) if len(slots) > CELL else np.zeros(len(slots), np.int64)
        first_member = np.full(len(self._seating), len(slots))
        first_member[of_slot[::-1]] = np.arange(len(slots))[::-1]
        ids = sorted(self.groups, key=first_member.tolist().__getitem__)
        self._give_ranges(ids, np.append(codes, 0)[first_member].tolist(), sides, afresh)

        ranked = np.argsort(self._seating["first"], kind="stable")
        ranked = ranked[self._seating["count"][ranked] > 0]
        rank = np.zeros(len(self._seating), np.int64)
        rank[ranked] = np.arange(len(ranked))
        counts = self._seating["count"][ranked]
        self.items = np.full((self.room.items, 2), NONE, np.uint32)
        self.changed_items = None
        order = np.argsort(rank[of_slot] << MORTON_BITS | codes, kind="stable")
        self._sit(slots[order], np.repeat(self._seating["first"][ranked], counts) + _count_up(counts))
        self._seating["moved"] = 0
        for index in np.flatnonzero(self._seating["count"] >= 2 * CELL).tolist():
            self.groups[index].spread = self._spread(index, locate)
        self._late_groups = 0
        self.generation += 1
        self.sortings += 1

    def _give_ranges(self, ids: list[int], codes: list[int], sides: int, afresh: bool) -> None:
        """Place the groups, those of a kind together, and work out the room."""
        counts = self._seating["count"].tolist()
        groups = [self.groups[index] for index in ids]
        capacities = [max(counts[i], 0 if afresh else g.least_capacity, 1) for i, g in zip(ids, groups, strict=True)]
        by_kind: dict[tuple[Kind, bool], list[tuple[int, int]]] = defaultdict(list)
        chosen = choose_merged(groups, capacities, self._most_merged_triangles)
        for index, group, capacity, merged in zip(ids, groups, capacities, chosen, strict=True):
            by_kind[group.merged_kind, merged].append((index, capacity))

        # Only a heavy scene is worth spreading over several bundles.
        triangles = sum(g.resident.exact[0].count_listed // 3 * c for g, c in zip(groups, capacities, strict=True))
        parts = self._parts if triangles >= LEAST_TRIANGLES else 1
        plain_runs = sum(len(g.resident.shapes) for g, merged in zip(groups, chosen, strict=True) if not merged)
        self.runs, self.end = Runs(sides) if parts == 1 else Runs(sides, max(1, plain_runs // parts)), 0
        merged_items = merged_triangles = largest = 0
        for (kind, merged), members in by_kind.items():
            first = self.end
            for index, capacity in sorted(members, key=lambda m: codes[m[0]]) if merged else members:
                self._place(index, capacity, merged)
                if merged:
                    triangles = self.groups[index].mergeable_triangles
                    merged_items, largest = merged_items + capacity, max(largest, triangles)
                    merged_triangles += capacity * triangles
            if merged:
                for start, end in pairwise(np.unique(np.linspace(first, self.end, parts + 1, dtype=int)).tolist()):
                    self.runs.add(kind, start, end - start, 0, 1)
        levels = max((shape[2] for group in groups for shape in group.resident.shapes), default=1)
        items = round_up(self.end + self.end // 64 + 4096, CELL)
        records = self.runs.records + self.runs.records // 4 + 512
        self.room = Room(items, records, max(levels, 1), sides, merged_items, merged_triangles, -(-largest // 32) or 1)

    def _place(self, index: int, capacity: int, merged: bool) -> None:
        """Give a group the next range of items, and its runs."""
        group = self.groups[index]
        resident = group.resident
        if capacity >= 8 * CELL and not merged:
            self.end, capacity = round_up(self.end, CELL), round_up(capacity, CELL)
        word = resident.first_piece | group.item_flags | MERGED * merged
        self._seating[index] = self.end, capacity, self._seating["count"][index], len(resident.shapes), word, 0
        first_run = len(self.runs)
        for piece, (page, index_bytes, levels) in enumerate(resident.shapes):
            if levels and not merged:
                self.runs.add(group.kind(page, index_bytes), self.end, capacity, resident.first_piece + piece, levels)
            self.end += capacity
        group.runs = range(first_run, len(self.runs))

    def _move_group(self, index: int, newcomers: Indices, locate: Locate) -> bool:
        """Give a new or full group a larger range at the end, if there is room."""
        group = self.groups[index]
        _, capacity, count, pieces, word, _ = self._seating[index].tolist()
        if capacity:
            group.least_capacity = count + (count + 8 if count < 4096 else count // 4)
        wanted = max(count, group.least_capacity)
        levels = [shape[2] for shape in group.resident.shapes]
        self._late_groups += 1
        if (
            self.end + CELL + (wanted + CELL) * pieces > self.room.items
            or self.runs.records + sum(levels) * self.room.sides > self.room.records
            or max(levels) > self.room.levels
            or self._late_groups > max(_MOST_LATE_GROUPS, len(self.groups) // 2)
            or (word & MERGED and wanted > 8 * CELL)
        ):
            return False
        members = np.concatenate([self._vacate(index), newcomers])
        self.runs.remove(group.runs)
        self._place(index, wanted, merged=False)
        self._sit_sorted(index, members, locate)
        return True

    def _id_of(self, key: int, describe: Callable[[int], Group]) -> int:
        if key < 0:
            return -1
        if key not in self._ids:
            index = self._ids[key] = self._free_ids.pop() if self._free_ids else len(self.groups)
            self.groups[index] = describe(key)
            self._seating = grown(self._seating, index + 1)
            self._seating["pieces"][index] = len(self.groups[index].resident.shapes)
        return self._ids[key]

    def _seated(self, index: int) -> NDArray[np.uint32]:
        first, capacity = self._seating[index].tolist()[:2]
        return self.items[first : first + capacity, 0]

    def _vacate(self, index: int) -> Indices:
        seats = self._seated(index)
        members: Indices = seats[seats != NONE].astype(np.intp)
        self._write(self.items_of(members), NONE)
        return members

    def _sit_sorted(self, index: int, members: Indices, locate: Locate) -> None:
        if len(members) > CELL:
            members = members[np.argsort(morton_codes(locate(members)), kind="stable")]
        self._sit(members, self._seating["first"][index] + np.arange(len(members)))
        self.sortings += 1
        self.groups[index].spread = self._spread(index, locate)

    def _sit(self, slots: Indices, items: NDArray[Any]) -> None:
        self._item_of[slots] = items
        groups = self._group_of[slots]
        words, pieces = self._seating["word"][groups], self._seating["pieces"][groups]
        if pieces.max(initial=1) > 1:
            items, slots, words = self.items_of(slots), slots.repeat(pieces), words.repeat(pieces) + _count_up(pieces)
        self._write(items, slots)
        self.items[items, 1] = words

    def _write(self, items: NDArray[Any], slots: Indices | int) -> None:
        self.items[items, 0] = slots
        if self.changed_items is not None and len(items):
            self.changed_items.append(items)

    def _spread(self, index: int, locate: Locate) -> float:
        """Return the size of a sample of a group's cells."""
        seats = self._seated(index)
        seats = seats[seats != NONE]
        cells = seats[: len(seats) // CELL * CELL].reshape(-1, CELL)
        sample = cells[:: max(1, len(cells) // _SAMPLED_CELLS)]
        return spread(locate(sample.ravel().astype(np.intp)).reshape(3, -1, CELL)) if len(sample) else 0.0


def _count_up(lengths: NDArray[Any]) -> NDArray[np.int64]:
    """Return 0 to n - 1 for each length n, end to end."""
    counted: NDArray[np.int64] = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return counted
