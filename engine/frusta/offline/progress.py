"""A progress bar for terminals."""

import shutil
import sys
import threading
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any, TypeVar

from tqdm import tqdm

from frusta.scene.base.values import as_flag

Item = TypeVar("Item")
_FORMAT = "[{bar}] {n}/{total}  {rate_noinv_fmt}  {left} left"


class _Bar(tqdm):  # type: ignore[misc]
    """tqdm without its monitor thread, and with hours in the time left."""

    monitor_interval = 0

    @property
    def format_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = super().format_dict
        done = self.n - self.initial
        return fields | {
            "left": timedelta(seconds=round(fields["elapsed"] / done * (self.total - self.n))) if done else "?"
        }


_Bar.set_lock(threading.RLock())  # tqdm's own lock would fix the host's multiprocessing start method


def with_progress(items: Iterable[Item], total: int, *, done: int = 0, show: bool | None = None) -> Iterator[Item]:
    """Yield `items` under a bar on standard error, which by default shows only on a terminal.

    `done` counts what an earlier run finished: it fills the bar but does not raise the rate.
    """
    if sys.stderr is None or not (sys.stderr.isatty() if show is None else as_flag(show, "progress")):
        yield from items
        return
    columns, rows = shutil.get_terminal_size()  # tqdm would draw nothing on a terminal that reports no size
    style = {"bar_format": _FORMAT, "unit": " frames", "ascii": "-#", "ncols": columns - 1, "nrows": rows}
    yield from _Bar(items, total=total, initial=done, smoothing=0, miniters=1, **style)
