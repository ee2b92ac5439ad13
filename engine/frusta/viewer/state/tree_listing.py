"""The scene tree as numbered lines, at a cost that follows the open nodes and not their children."""

import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from frusta.scene.instances import Instances
from frusta.scene.node import Node
from frusta.scene.scene import Scene

_SHORT = 10


class Line(NamedTuple):
    node: Node
    row: int | None
    depth: int


class _Run(NamedTuple):
    """Lines that follow each other: some of a list of siblings, or all the copies of an `Instances`."""

    source: Sequence[Node] | Instances
    first: int
    depth: int


class _Family(NamedTuple):
    children: Sequence[Node]
    places: dict[Node, int]


class Outline:
    """Call `refresh`, then index it. With a `query` it is the flat list of the nodes that match."""

    def __init__(self, scene: Scene) -> None:
        self.query = ""
        self.opened: set[Node] = set()
        self._scene = scene
        self._families: dict[Node | None, _Family] = {}
        self._matches: tuple[str, Sequence[Node]] | None = None
        self._runs: list[_Run] = []
        self._starts = [0]
        self._revision = -1
        self._fresh_until = 0.0

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, number: int) -> Line:
        run = bisect_right(self._starts, number) - 1
        source, first, depth = self._runs[run]
        index = first + number - self._starts[run]
        return Line(source, index, depth) if isinstance(source, Instances) else Line(source[index], None, depth)

    @property
    def behind(self) -> bool:
        """Whether a new listing has just been put off."""
        return self._revision != self._scene.tree_revision and time.perf_counter() < self._fresh_until + 0.5

    def refresh(self) -> None:
        started = time.perf_counter()
        relisting = self._revision != self._scene.tree_revision and started >= self._fresh_until
        if relisting:
            self._families, self._matches, self._revision = {}, None, self._scene.tree_revision
        self.opened = {node for node in self.opened if node.alive}
        self._runs, self._starts = [], [0]
        for run, length in self._search() if self.query else self._walk():
            if length:
                self._runs.append(run)
                self._starts.append(self._starts[-1] + length)
        # A huge tree that changes in every frame is listed again only so often.
        if relisting and (cost := time.perf_counter() - started) > 0.02:
            self._fresh_until = started + 10 * cost

    def open_while_short(self) -> None:
        """Open level after level, as long as a glance takes the lines in. A lone root is always opened."""
        self.refresh()
        while len(self) <= _SHORT:
            lines = [self[number].node for number in range(len(self))]
            level = {node for node in lines if node.has_children and node not in self.opened}
            if not level:
                return
            self.opened |= level
            self.refresh()
            if len(self) > _SHORT and len(lines) > 1:
                self.opened -= level
                return

    def reveal(self, node: Node, row: int | None) -> int | None:
        """Open what lies above a node or copy, and return its line's number if it has one."""
        above = node if row is not None else node.parent
        while above is not None and not self.query:
            self.opened.add(above)
            above = above.parent
        self._fresh_until = 0.0
        self.refresh()
        if self.query:
            return None
        siblings, index = (node, row) if row is not None else (self._family(node.parent).children, self._place(node))
        for run, start, stop in zip(self._runs, self._starts, self._starts[1:], strict=False):
            if run.source is siblings and index is not None and 0 <= index - run.first < stop - start:
                return start + index - run.first
        return None

    def _search(self) -> Iterator[tuple[_Run, int]]:
        if self._matches is None or self._matches[0] != self.query:
            self._matches = self.query, self._scene.search(self.query)
        yield _Run(self._matches[1], 0, 0), len(self._matches[1])

    def _walk(self) -> Iterator[tuple[_Run, int]]:
        open_below: dict[Node | None, list[tuple[int, Node]]] = {}
        for node in self.opened:
            if (place := self._place(node)) is not None:
                open_below.setdefault(node.parent, []).append((place, node))
        for entries in open_below.values():
            entries.sort(key=lambda entry: -entry[0])
        stack: list[tuple[Node | None, int]] = [(None, 0)]  # A chain can be deeper than Python recurses.
        while stack:
            parent, first = stack.pop()
            children, depth = self._family(parent).children, len(stack)
            if not open_below.get(parent):
                yield _Run(children, first, depth), len(children) - first
                continue
            place, node = open_below[parent].pop()
            yield _Run(children, first, depth), place + 1 - first
            if isinstance(node, Instances):
                yield _Run(node, 0, depth + 1), len(node)
            stack += (parent, place + 1), (node, 0)

    def _family(self, parent: Node | None) -> _Family:
        if parent not in self._families:
            self._families[parent] = _Family(self._scene.list_children(parent), {})
        return self._families[parent]

    def _place(self, node: Node) -> int | None:
        children, places = self._family(node.parent)
        if node not in places:
            try:
                places[node] = children.index(node)
            except ValueError:  # It came after the list was made.
                return None
        return places[node]
