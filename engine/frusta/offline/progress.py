"""Progress bars for terminals."""

import shutil
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from typing import Any, TypeVar

from tqdm import tqdm

from frusta.scene.base.values import as_flag

Item = TypeVar("Item")
_FORMAT = "[{bar}] {n}/{total}  {rate_noinv_fmt}  {left} left"
_TASK_FORMAT = "[{bar}] {desc} {percentage:.0f}%  {left} left"
_BUILD_DELAY_S = 0.5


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
    if not _is_shown(show):
        yield from items
        return
    yield from _Bar(items, total=total, initial=done, bar_format=_FORMAT, unit=" frames", **_style())


def build_bar(show: bool | None = None) -> AbstractContextManager[Callable[[float], None] | None]:
    """Give a function for `Renderer.on_build` that shows a bar during a slow build, by default only on a terminal."""
    return _task_bar("levels of detail", show, _BUILD_DELAY_S)


def sample_bar(show: bool | None = None) -> AbstractContextManager[Callable[[float], None] | None]:
    """Give a function for `Renderer.on_sample` that shows a bar, by default only on a terminal."""
    return _task_bar("samples", show, 0.0)


@contextmanager
def _task_bar(task: str, show: bool | None, delay_s: float) -> Iterator[Callable[[float], None] | None]:
    bars: list[_Bar] = []

    def advance(fraction: float) -> None:
        if not bars:
            bars.append(_Bar(total=1, desc=task, bar_format=_TASK_FORMAT, leave=False, delay=delay_s, **_style()))
        bars[0].update(fraction - bars[0].n)
        if fraction == 1:
            bars.pop().close()

    try:
        yield advance if _is_shown(show) else None
    finally:
        for bar in bars:
            bar.close()


def _is_shown(show: bool | None) -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() if show is None else as_flag(show, "progress"))


def _style() -> dict[str, Any]:
    columns, rows = shutil.get_terminal_size()  # tqdm would draw nothing on a terminal that reports no size
    return {"ascii": "-#", "ncols": columns - 1, "nrows": rows, "smoothing": 0, "miniters": 0}
