"""An allocator of ranges, for sub-allocating buffers."""

from bisect import bisect_left


class Ranges:
    """A first-fit range allocator that merges adjacent free ranges. Everything from `end` on is free."""

    def __init__(self, start: int = 0) -> None:
        self.end = start
        self._free: list[tuple[int, int]] = []

    def take(self, size: int, limit: int | None = None) -> int | None:
        """Allocate a range and return its start, or None if it would end beyond `limit`."""
        for index, (start, end) in enumerate(self._free):
            if end - start >= size:
                self._free[index : index + 1] = [(start + size, end)] if end - start > size else []
                return start
        if limit is not None and self.end + size > limit:
            return None
        self.end += size
        return self.end - size

    def give_back(self, start: int, size: int) -> None:
        """Free a range."""
        end = start + size
        index = bisect_left(self._free, (start, start))
        if index < len(self._free) and self._free[index][0] == end:
            end = self._free.pop(index)[1]
        if index and self._free[index - 1][1] == start:
            index -= 1
            start = self._free.pop(index)[0]
        if end == self.end:
            self.end = start
        elif end > start:
            self._free.insert(index, (start, end))
