"""The messages shown over the viewport."""

import math
import time
from dataclasses import dataclass
from typing import Literal

Level = Literal["info", "warning", "error"]
_SECONDS = {"info": 4.0, "warning": 12.0, "error": math.inf}
_MAX_NOTICES = 4


@dataclass(eq=False)
class Notice:
    text: str
    level: Level
    until: float


class Notices(list[Notice]):
    """The messages on show, oldest first. Errors stay until they are dismissed or a file loads; the others expire."""

    def post(self, text: str, level: Level = "info") -> None:
        """Add a message. It replaces one with the same text, and an info message replaces any other."""
        kept = [notice for notice in self if notice.text != text and not notice.level == level == "info"]
        self[:] = [*kept, Notice(text, level, time.perf_counter() + _SECONDS[level])][-_MAX_NOTICES:]

    def expire(self) -> bool:
        """Drop those whose time is up, and return whether there were any."""
        before, now = len(self), time.perf_counter()
        self[:] = [notice for notice in self if notice.until > now]
        return len(self) < before
