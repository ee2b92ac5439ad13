"""Spreading a large build over processes. NumPy's calls there are too short for threads to gain anything."""

import mmap
import multiprocessing
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, TypeVar

from frusta.processes import can_start_python, start_python

T = TypeVar("T")
MOST_WORKERS = 8
_ALIGNMENT = 64


def worker_count() -> int:
    """How many processes to start: none from a frozen program, on one core, or within another pool's worker."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    may_start = can_start_python() and cores > 1 and multiprocessing.parent_process() is None
    return min(cores, MOST_WORKERS) if may_start else 0


def map_in_workers(function: Callable[[int], T], items: Sequence[int], workers: int) -> Generator[T, None, None]:
    """Yield a picklable function's results in order. What no worker delivers is computed in this process."""
    with ExitStack() as stack:
        results: list[IO[bytes] | None] = [None] * max(workers, 1)
        if workers:
            with suppress(OSError):
                path = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)), "arrays")
                shared = _share(function, path)
                for index in range(workers):
                    results[index] = start_python(stack, f"{__name__}:serve", (*shared, items[index::workers])).stdout
        for index, item in enumerate(items):
            stream, delivered = results[index % len(results)], []
            if stream:
                try:
                    delivered.append(pickle.load(stream))
                except Exception:  # it has died, or something else has written to its output
                    results[index % len(results)] = None
            yield delivered[0] if delivered else function(item)


def serve(head: bytes, path: str, spans: list[tuple[int, int]], items: Sequence[int]) -> None:
    """Be a worker: write the result of a function that `_share` stored for each item to standard output."""
    with open(path, "rb") as file:
        arrays = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    function = pickle.loads(head, buffers=[arrays[start:end] for start, end in spans])
    for item in items:
        pickle.dump(function(item), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
        sys.stdout.buffer.flush()


def _share(function: object, path: Path) -> tuple[bytes, str, list[tuple[int, int]]]:
    """Pickle a function with its arrays in a file, which all workers map, so that they share one copy."""
    buffers: list[pickle.PickleBuffer] = []
    head, spans = pickle.dumps(function, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append), []
    with path.open("wb") as file:
        for buffer in buffers:
            start = file.tell()
            spans.append((start, start + file.write(buffer.raw())))
            file.write(bytes(_ALIGNMENT - file.tell() % _ALIGNMENT))
    return head, str(path), spans
