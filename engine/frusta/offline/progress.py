"""A progress bar for terminals."""

import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from frusta.scene.base.values import as_flag

Item = TypeVar("Item")
_INTERVAL_S = 0.1


def tracked(items: Iterable[Item], total: int, *, done: int = 0, show: bool | None = None) -> Iterator[Item]:
    """Yield `items` under a bar on standard error, which by default shows only on a terminal.

    `done` counts what an earlier run finished: it fills the bar but does not raise the rate.
    """
    stream = sys.stderr
    if stream is None or not (stream.isatty() if show is None else as_flag(show, "progress")):
        yield from items
        return
    start = shown = time.monotonic()
    count = 0

    def draw() -> None:
        columns = shutil.get_terminal_size().columns - 1
        stream.write("\r" + _line(done + count, total, count / max(shown - start, 1e-9), columns))
        stream.flush()

    try:
        draw()
        for item in items:
            yield item
            count += 1
            if time.monotonic() - shown >= _INTERVAL_S or done + count == total:
                shown = time.monotonic()
                draw()
    finally:
        stream.write("\n")


def _line(done: int, total: int, rate: float, columns: int) -> str:
    text = f" {done}/{total}"
    if rate:
        minutes, seconds = divmod(round((total - done) / rate), 60)
        speed = f"{rate:.1f} frames/s" if rate >= 1 else f"{1 / rate:.1f} s/frame"
        text += f"  {speed}  {minutes // 60}:{minutes % 60:02}:{seconds:02} left"
    width = max(min(columns - 50, 40), 5)
    return f"[{'#' * (width * done // max(total, 1)):-<{width}}]{text}".ljust(columns)[:columns]
