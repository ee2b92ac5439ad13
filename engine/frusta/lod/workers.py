"""Spreading a large build over processes. NumPy's calls there are too short for threads to gain anything.

`multiprocessing` would run the user's script again in each worker, or fork a process that has a GPU driver loaded.
"""

import mmap
import multiprocessing
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

T = TypeVar("T")
MOST_WORKERS = 8
_ALIGNMENT = 64
_START = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import frusta.lod.workers as w; w.serve()"


def worker_count() -> int:
    """How many processes to start: none from a frozen program, on one core, or within another pool's worker."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # In a program that embeds Python, the executable is that program.
    is_python = not hasattr(sys, "frozen") and Path(sys.executable or "").name.lower().startswith("python")
    return min(cores, MOST_WORKERS) if is_python and cores > 1 and multiprocessing.parent_process() is None else 0


def map_in_workers(function: Callable[[int], T], items: Sequence[int], workers: int) -> Generator[T, None, None]:
    """Yield a picklable function's results in order. What no worker delivers is computed in this process."""
    with ExitStack() as stack:
        results: list[IO[bytes] | None] = [None] * max(workers, 1)
        if workers:
            with suppress(OSError):
                path = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)), "arrays")
                shared = _share(function, path)
                for index in range(workers):
                    results[index] = _start(stack, (*shared, items[index::workers]))
        for index, item in enumerate(items):
            stream, delivered = results[index % len(results)], []
            if stream:
                try:
                    delivered.append(pickle.load(stream))
                except Exception:  # it has died, or something else has written to its output
                    results[index % len(results)] = None
            yield delivered[0] if delivered else function(item)


def serve() -> None:
    """Be a worker: read a task from standard input, and write each result to standard output."""
    head, path, spans, items = pickle.load(sys.stdin.buffer)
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


def _start(stack: ExitStack, task: tuple[Any, ...]) -> IO[bytes] | None:
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    assert process.stdin is not None
    with process.stdin:
        process.stdin.write(pickle.dumps(sys.path) + pickle.dumps(task))
    return process.stdout
