"""The scene tree flattened into numbered lines, for a list that draws only those scrolled into view.

The cost follows the number of expanded nodes, and not the number of their children.
"""

import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from frusta.scene.instances import Instances
from frusta.scene.node import Node
from frusta.scene.scene import Scene

_SHORT_LIST_LINES = 10


class TreeLine(NamedTuple):
    """One line: a node, or with `row` one of its instances, and how deep it is indented."""

    node: Node
    row: int | None
    depth: int


class _LineRange(NamedTuple):
    """Consecutive lines: the siblings in a list from `first` on, or the instances of an `Instances`."""

    source: Sequence[Node] | Instances
    first: int
    depth: int


class _Siblings(NamedTuple):
    """A node's children, and the indices among them that have been looked up so far."""

    children: Sequence[Node]
    indices: dict[Node, int]


class TreeListing:
    """A sequence of `TreeLine`. Call `refresh`, then index it. With a `query` it is a flat list of the matches."""

    def __init__(self, scene: Scene) -> None:
        self.query = ""
        self.expanded: set[Node] = set()
        self._scene = scene
        self._children: dict[Node | None, _Siblings] = {}
        self._matches: tuple[str, Sequence[Node]] | None = None
        self._ranges: list[_LineRange] = []
        self._starts = [0]
        self._revision = -1
        self._fresh_until = 0.0

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, number: int) -> TreeLine:
        which = bisect_right(self._starts, number) - 1
        source, first, depth = self._ranges[which]
        index = first + number - self._starts[which]
        return TreeLine(source, index, depth) if isinstance(source, Instances) else TreeLine(source[index], None, depth)

    @property
    def stale(self) -> bool:
        """Whether the tree has changed and `refresh` has put off listing it again."""
        return self._revision != self._scene.tree_revision and time.perf_counter() < self._fresh_until + 0.5

    def refresh(self) -> None:
        started = time.perf_counter()
        relisting = self._revision != self._scene.tree_revision and started >= self._fresh_until
        if relisting:
            self._children, self._matches, self._revision = {}, None, self._scene.tree_revision
        self.expanded = {node for node in self.expanded if node.alive}
        self._ranges, self._starts = [], [0]
        for lines, length in self._search() if self.query else self._walk():
            if length:
                self._ranges.append(lines)
                self._starts.append(self._starts[-1] + length)
        # A huge tree that changes in every frame is listed again only so often.
        if relisting and (cost := time.perf_counter() - started) > 0.02:
            self._fresh_until = started + 10 * cost

    def expand_while_short(self) -> None:
        """Expand level after level while the list stays short. A lone root is always expanded."""
        self.refresh()
        while len(self) <= _SHORT_LIST_LINES:
            lines = [self[number].node for number in range(len(self))]
            level = {node for node in lines if node.has_children and node not in self.expanded}
            if not level:
                return
            self.expanded |= level
            self.refresh()
            if len(self) > _SHORT_LIST_LINES and len(lines) > 1:
                self.expanded -= level
                return

    def reveal(self, node: Node, row: int | None) -> int | None:
        """Expand the ancestors of a node or instance, and return its line's number if it has one."""
        above = node if row is not None else node.parent
        while above is not None and not self.query:
            self.expanded.add(above)
            above = above.parent
        self._fresh_until = 0.0
        self.refresh()
        if self.query:
            return None
        siblings, index = (
            (node, row) if row is not None else (self._siblings(node.parent).children, self._sibling_index(node))
        )
        for lines, start, stop in zip(self._ranges, self._starts, self._starts[1:], strict=False):
            if lines.source is siblings and index is not None and 0 <= index - lines.first < stop - start:
                return start + index - lines.first
        return None

    def _search(self) -> Iterator[tuple[_LineRange, int]]:
        if self._matches is None or self._matches[0] != self.query:
            self._matches = self.query, self._scene.search(self.query)
        yield _LineRange(self._matches[1], 0, 0), len(self._matches[1])

    def _walk(self) -> Iterator[tuple[_LineRange, int]]:
        expanded_below: dict[Node | None, list[tuple[int, Node]]] = {}
        for node in self.expanded:
            if (index := self._sibling_index(node)) is not None:
                expanded_below.setdefault(node.parent, []).append((index, node))
        for entries in expanded_below.values():
            entries.sort(key=lambda entry: -entry[0])
        stack: list[tuple[Node | None, int]] = [(None, 0)]  # A chain can be deeper than Python recurses.
        while stack:
            parent, first = stack.pop()
            children, depth = self._siblings(parent).children, len(stack)
            if not expanded_below.get(parent):
                yield _LineRange(children, first, depth), len(children) - first
                continue
            index, node = expanded_below[parent].pop()
            yield _LineRange(children, first, depth), index + 1 - first
            if isinstance(node, Instances):
                yield _LineRange(node, 0, depth + 1), len(node)
            stack += (parent, index + 1), (node, 0)

    def _siblings(self, parent: Node | None) -> _Siblings:
        if parent not in self._children:
            self._children[parent] = _Siblings(self._scene.list_children(parent), {})
        return self._children[parent]

    def _sibling_index(self, node: Node) -> int | None:
        children, indices = self._siblings(node.parent)
        if node not in indices:
            try:
                indices[node] = children.index(node)
            except ValueError:  # It came after the list was made.
                return None
        return indices[node]
