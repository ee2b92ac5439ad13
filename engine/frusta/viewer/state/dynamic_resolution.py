"""Dynamic resolution: drawing fewer pixels while the view moves, if frames are slow."""

# Few steps, because each has render targets of its own. Each has about half the pixels of the one before.
STEPS = (1.0, 0.7, 0.5, 0.35)
TOO_SLOW_SECONDS = 1 / 20


class DynamicResolution:
    """Chooses the render scale. It drops after two slow frames in a row, and rises after ten fast ones."""

    def __init__(self) -> None:
        self.adaptive = True
        self._step = 0
        self._votes = 0  # Slow frames in a row, or if negative, fast ones.

    def scale(self, moving: bool) -> float:
        return STEPS[self._step] if moving and self.adaptive else 1.0

    def record(self, seconds: float) -> None:
        """Record the time of a frame drawn in motion. One outlier, such as a shader compilation, changes nothing."""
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
