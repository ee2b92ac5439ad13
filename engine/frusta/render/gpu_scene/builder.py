"""Running slow builds off the caller's thread, and following their progress."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]
"""Is told how much of some work is done, from 0 to 1."""


class BuildProgress:
    """The progress of several builds together, each weighted by its size. `listener` is told of every step."""

    def __init__(self, listener: Progress | None = None) -> None:
        self._listener = listener
        self.done = self.total = 0

    def add(self, size: int) -> Progress:
        """Count one more build, and return the function that it reports to."""
        self.total += size
        counted = 0

        def report(fraction: float) -> None:
            nonlocal counted
            if (step := int(fraction * size) - counted) > 0:
                counted += step
                self.done += step
                if self._listener:
                    self._listener(self.done / self.total)

        return report


class BuildThread(Generic[T]):
    """A background thread, alive only while there is work. Unlike an executor's, it does not delay Python's exit."""

    def __init__(self) -> None:
        self._queue: deque[tuple[Future[T], Callable[[], T]]] = deque()
        self._lock = threading.Lock()
        self._running = False

    def submit(self, work: Callable[[], T]) -> Future[T]:
        """Queue a build."""
        future: Future[T] = Future()
        with self._lock:
            self._queue.append((future, work))
            if not self._running:
                self._running = True
                threading.Thread(target=self._work, name="frusta-detail", daemon=True).start()
        return future

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._running = False
                    return
                future, work = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except Exception as error:
                    future.set_exception(error)
