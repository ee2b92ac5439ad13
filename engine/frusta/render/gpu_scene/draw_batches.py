"""Draw batches: the ranges of cull items that are drawn together, and their indirect records."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from frusta.render.gpu_scene.groups import DrawState
from frusta.render.layouts import DRAW_BATCH, FILTERED_BATCH, MERGED_BATCH

MOST_BATCHES_PER_BUNDLE = 128


class DrawBatches:
    """A page's draw batches. They are only appended until the next layout, so an edit leaves most bundles valid.

    A batch has an indirect record for each level of detail that its items could be drawn at, on each *side*: as
    modelled, and mirrored if the scene has mirrored instances. A filtered batch has two in place of each: one for
    the triangles that culling kept, and one that instances the survivors for which it had no room.
    """

    def __init__(self, sides: int, per_bundle: int = MOST_BATCHES_PER_BUNDLE) -> None:
        self._per_bundle = min(per_bundle, MOST_BATCHES_PER_BUNDLE)
        self.sides = sides
        self.records = 0
        self.version = 0
        self.bundle_versions: list[int] = []
        self._rows: list[tuple[int, int, int, int, int, int]] = []
        self._draw_states: list[DrawState] = []
        self._changed: list[int] = []

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, draw_state: DrawState, first_item: int, items: int, cluster: int, levels: int) -> None:
        """Append a batch of `items` copies of one cluster."""
        records = min(levels, items) * (2 if draw_state.flags & FILTERED_BATCH else 1)
        self._rows.append((first_item, first_item + items, cluster, self.records, records, draw_state.flags))
        self._draw_states.append(draw_state)
        self.records += records * self.sides
        self._touch(len(self._rows) - 1)

    def remove(self, batches: range) -> None:
        """Stop drawing some batches."""
        for batch in batches:
            self._rows[batch] = (0, 0, 0, 0, 0, 0)
            self._touch(batch)

    def take_changes(self) -> tuple[NDArray[np.uint32], NDArray[np.intp]] | None:
        """Return the table and its changed rows, if there are any."""
        if not self._changed:
            return None
        changed, self._changed = np.unique(self._changed), []
        return np.array(self._rows, np.uint32).reshape(-1, DRAW_BATCH.size // 4), changed

    def records_of_bundle(self, bundle: int) -> Iterator[tuple[DrawState, int, int, bool]]:
        """Yield each record of a bundle in order: its draw state, side and number, and whether it is compacted."""
        batches = range(bundle * self._per_bundle, min((bundle + 1) * self._per_bundle, len(self._rows)))
        for side in range(self.sides):
            for batch in batches:
                first, count = self._rows[batch][3:5]
                state = self._draw_states[batch]
                for index in range(side * count, (side + 1) * count):
                    compacted = state.flags & MERGED_BATCH or (state.flags & FILTERED_BATCH and index % 2 == 0)
                    yield state, side, first + index, bool(compacted)

    def _touch(self, batch: int) -> None:
        self._changed.append(batch)
        self.version += 1
        if batch // self._per_bundle == len(self.bundle_versions):
            self.bundle_versions.append(0)
        self.bundle_versions[batch // self._per_bundle] = self.version
