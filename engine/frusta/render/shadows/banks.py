"""Which of the atlas's banks of cascades a view uses, so that a split screen's views keep their own pages."""

from collections.abc import Hashable

# A bank that has not been drawn from for so many frames is free.
_IDLE_FRAMES = 32
_MOST_REMEMBERED = 16


class Banks:
    """All views begin in the first bank. One that keeps finding another's pages there moves to a bank of its own.

    Attributes
    ----------
    count
        How many banks have been handed out.
    """

    def __init__(self) -> None:
        self.count = 1
        self._frame = 0
        self._last_use: dict[int, tuple[Hashable, int]] = {}
        self._views: dict[Hashable, tuple[int, int]] = {}  # its bank, and how often in a row that was taken

    def choose(self, view: Hashable, patience: int, most: int) -> int:
        """Return a view's bank for a frame. It moves once it has lost its pages more than `patience` times running."""
        self._frame += 1
        bank, losses = self._views.pop(view, (0, -1))
        losses = losses + 1 if self._last_use.get(bank, (view,))[0] != view else 0
        if losses > patience:
            idle = (each for each, (_, frame) in self._last_use.items() if self._frame - frame > _IDLE_FRAMES)
            if (free := next(idle, self.count)) < most:
                bank, losses, self.count = free, 0, max(self.count, free + 1)
        self._views[view], self._last_use[bank] = (bank, losses), (view, self._frame)
        if len(self._views) > _MOST_REMEMBERED:
            del self._views[next(iter(self._views))]
        return bank
