"""How much of the full resolution a moving picture can afford."""

# Few steps, because each has render targets of its own. Each has about half the pixels of the one before.
STEPS = (1.0, 0.7, 0.5, 0.35)
TOO_SLOW_SECONDS = 1 / 20


class DynamicResolution:
    """Steps down while moving frames are slow, and up again once the next step would be fast enough."""

    def __init__(self) -> None:
        self.adaptive = True
        self._step = 0
        self._votes = 0

    def scale(self, moving: bool) -> float:
        return STEPS[self._step] if moving and self.adaptive else 1.0

    def record(self, seconds: float) -> None:
        """Take the time of a moving frame into account. One odd frame, such as a compilation, changes nothing."""
        if not self.adaptive:
            return
        if seconds > TOO_SLOW_SECONDS:
            self._votes = max(self._votes, 0) + 1
        elif seconds < TOO_SLOW_SECONDS / 2.4:
            self._votes = min(self._votes, 0) - 1
        else:
            self._votes = 0
        if self._votes >= 2:
            self._step, self._votes = min(self._step + (2 if seconds > 3 * TOO_SLOW_SECONDS else 1), len(STEPS) - 1), 0
        elif self._votes <= -10:
            self._step, self._votes = max(self._step - 1, 0), 0
