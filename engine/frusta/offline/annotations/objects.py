"""Which of a scene's parts make up one object."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.scene.spatial.bounds import visible_slots
from frusta.scene.storage.rows import GROUP, INTERNAL, MODEL_ROOT, NONE, SHADOW_ONLY

#: A node, or the name of any number of them.
Selector = Node | str


@dataclass(frozen=True, eq=False)
class SceneObject:
    """One object: the row of its node, its row among `Instances` if it is a copy, and the slots that draw it."""

    id: int
    row: int
    index: int | None
    label: int
    slots: Array
    ids: list[int]


class Grouping:
    """The object that each slot of a scene belongs to.

    Attributes
    ----------
    unmatched
        The names among the selectors that no node has.
    """

    def __init__(
        self,
        scene: Scene,
        group: Sequence[Selector | Sequence[Selector]],
        split: Sequence[Selector] | bool,
        ignore: Sequence[Selector | int],
    ) -> None:
        self._store = store = scene.store
        self.unmatched: set[str] = set()
        count = store.node_count
        rows, flags, labels = np.arange(count), store.cpu_flags[:count], store.labels[:count]
        self._parents = np.where(store.parent_of[:count] == NONE, -1, store.parent_of[:count].astype(np.intp))
        self._listed = (store.serials[:count] != 0) & (flags & INTERNAL == 0)

        # Below a model's root, what has the root's label is the model. Each branch with another is an object too.
        models = self._nearest(flags & (MODEL_ROOT | GROUP) == MODEL_ROOT)
        branches = self._nearest(self._listed & (labels != labels[self._parents]) | (self._parents < 0))
        alone = (models < 0) | (flags & (MODEL_ROOT | GROUP) == MODEL_ROOT | GROUP)
        alone |= split if isinstance(split, bool) else self._below(split)
        owners = np.where(alone, rows, np.where(labels == labels[models], models, branches))

        leaders = np.full(count + 1, -1)
        for entry in group:
            members = self._rows([entry] if isinstance(entry, Selector) else entry)
            leaders[members] = members if isinstance(entry, Selector) else members[:1]
        leaders = leaders[self._nearest(leaders[:-1] >= 0)]

        # By node, then by slot. The internal nodes of a model's part or of `Instances` go with the node above them.
        handles = self._nearest(self._listed)
        self._handles, self._grouped = handles, leaders >= 0
        self._owners = np.where(self._grouped, leaders, owners[handles])
        self._left_out = self._below([each for each in ignore if isinstance(each, Selector)])
        self._left_out |= store.flags_of[:count] & SHADOW_ONLY != 0
        self._ignored_labels = [each for each in ignore if not isinstance(each, Selector)]

    def objects(self, seen: Array, layers: int) -> list[SceneObject]:
        """Return the objects that have any of the `seen` ids, in the order of their lowest id."""
        store = self._store
        slots = visible_slots(store)
        nodes = store.shape["node"][slots]
        drawn = ~self._left_out[nodes] & (store.layers_of[nodes] & layers != 0)
        slots, nodes = slots[drawn], nodes[drawn]
        ids, labels = store.appearance["id"][slots], store.appearance["label"][slots]
        handles, owners = self._handles[nodes], self._owners[nodes]
        is_copy = (store.cpu_flags[handles] & GROUP != 0) & ~self._grouped[nodes]
        is_copy &= (owners == handles) | (labels != store.labels[owners])
        keys, owners = np.where(is_copy, ids, store.ids[owners]), np.where(is_copy, handles, owners)

        kept = np.flatnonzero(np.isin(keys, keys[np.isin(ids, seen)]))
        kept = kept[np.lexsort((ids[kept], keys[kept]))]
        firsts = np.flatnonzero(np.diff(keys[kept].astype(np.int64), prepend=-1))
        copies = kept[firsts][is_copy[kept[firsts]]]
        indices = _rows_of_copies(store, owners[copies], ids[copies])
        found = []
        for members in np.split(kept, firsts[1:]) if len(kept) else ():
            first = members[0]
            key, row = int(keys[first]), int(owners[first])
            # A group whose own node has no label takes that of its first part with one.
            label = 0 if is_copy[first] else int(store.labels[row])
            label = label or next(filter(None, labels[members].tolist()), 0)
            if label not in self._ignored_labels:
                own = list(dict.fromkeys(ids[members].tolist()))
                found.append(SceneObject(key, row, indices.get(key), label, slots[members], own))
        return sorted(found, key=lambda each: each.ids[0])

    def _rows(self, selectors: Iterable[Selector]) -> Array:
        store, rows = self._store, []
        for selector in selectors:
            if isinstance(selector, str):
                named = np.flatnonzero(self._listed & (store.names[: store.node_count] == np.array(selector, object)))
                rows += named[np.argsort(store.serials[named])].tolist()
                self.unmatched |= set() if len(named) else {selector}
            elif selector._store is not store:
                raise ValueError(f"the annotator names {selector!r}, which belongs to another scene")
            elif selector.alive:
                rows.append(selector._row)
        return np.array(rows, np.intp)

    def _below(self, selectors: Sequence[Selector]) -> Array:
        """Return whether each node is at or below one of these."""
        marked = np.zeros(len(self._parents), bool)
        marked[self._rows(selectors)] = True
        return self._nearest(marked) >= 0

    def _nearest(self, marked: Array) -> Array:
        """Return each node's nearest marked ancestor, which may be itself, or -1."""
        if not marked.any():
            return np.full(len(marked), -1)
        above = np.append(np.where(marked, np.arange(len(marked)), self._parents), -1)
        while ((further := above[above]) != above).any():
            above = further
        return above[:-1]


def _rows_of_copies(store: SceneGraph, groups: Array, ids: Array) -> dict[int, int]:
    """Return, by id, the row of each of these copies in its `Instances`."""
    found: dict[int, int] = {}
    for row in np.unique(groups).tolist():
        own = store.groups[row].read(store, "id")
        places = np.flatnonzero(np.isin(own, ids[groups == row]))
        found.update(zip(own[places].tolist(), places.tolist(), strict=True))
    return found
