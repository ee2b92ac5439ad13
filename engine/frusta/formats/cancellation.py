"""Stopping a load from another thread."""

import threading
from contextvars import ContextVar

#: A thread that sets this to an event has its loads end, at their next check, once the event is set.
CANCEL: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)


class LoadCancelled(BaseException):
    """Not an Exception, which a reader would take for damage to its file."""


def stop_if_cancelled() -> None:
    if (event := CANCEL.get()) is not None and event.is_set():
        raise LoadCancelled
