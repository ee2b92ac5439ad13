"""Drawing a job's frames on Dask workers. Scene and results travel over Dask's connections, never a shared disk."""

import hashlib
import itertools
import logging
import os
import socket
import tempfile
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from frusta.errors import FrustaError, FrustaWarning
from frusta.formats.encode import import_extra
from frusta.offline.job_spec import EncodedFrame, JobSpec
from frusta.offline.main_guard import starting_workers
from frusta.offline.module_values import plain_values, read_plain_values

Item = TypeVar("Item")
Result = TypeVar("Result")
_FRAMES_PER_TASK = 4
_TASKS_PER_WORKER = 3
_WORKER_TIMEOUT_S = 120.0  # without any worker


def draw_on_cluster(
    spec: JobSpec, numbers: Sequence[int], workers: int | None, scheduler: Any, adapter: Any, destination: Path
) -> Generator[EncodedFrame, None, None]:
    """Yield the frames in order. Only a few for each worker are under way or waiting at any time."""
    dask = import_extra("distributed", "cluster", "drawing on several workers")
    from frusta.offline.worker import JobPlugin, draw_frames

    if not isinstance(adapter, str | int | None):
        raise TypeError("on a cluster, adapter must be an index or part of a name")
    # Named after its destination, a resumed job replaces what a killed one left on the cluster.
    place = os.fsencode(f"{socket.gethostname()}:{destination.resolve()}")
    plugin = JobPlugin(f"frusta-{hashlib.sha256(place).hexdigest()[:32]}", spec, adapter)
    with _connect(dask, workers, scheduler) as client:
        plugin.assign_ranks(_wait_for_workers(client))
        # The scheduler hands a plug-in to every worker that joins, so one that replaces a dead worker has the scene.
        try:
            client.register_plugin(plugin)
            step = max(1, min(_FRAMES_PER_TASK, len(numbers) // (_TASKS_PER_WORKER * len(plugin.ranks))))
            batches = (list(numbers[first : first + step]) for first in range(0, len(numbers), step))
            waiting: deque[tuple[list[int], Any]] = deque()
            adapters: set[str] = set()
            while True:
                room = _TASKS_PER_WORKER * max(len(client.nthreads()), 1) - len(waiting)
                for batch in itertools.islice(batches, max(room, 0)):
                    waiting.append((batch, client.submit(draw_frames, plugin.name, batch, pure=False)))
                if not waiting:
                    break
                used, frames = _result(dask, client, *waiting.popleft())
                if not adapters:  # by now a worker has imported what the function needs
                    _compare_modules(client, spec)
                adapters.add(used)
                yield from frames
        finally:
            with suppress(Exception):  # the cluster may be what failed
                client.unregister_worker_plugin(plugin.name)
    if len(adapters) > 1:
        listed = "; ".join(sorted(adapters))
        warnings.warn(f"the workers' adapters differ ({listed}), so their pixels may too", FrustaWarning, stacklevel=2)


def map_on_workers(
    task: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Generator[tuple[Item, Result | None], None, None]:
    """Yield each item with its result from a local cluster, as they come. It is None if the item kills its workers."""
    dask = import_extra("distributed", "cluster", "drawing on several workers")
    with _connect(dask, min(workers, len(items)), None) as client:
        rest, finished = iter(items), dask.as_completed(loop=client.loop)
        waiting: dict[Any, Item] = {}
        while True:
            # One each: Dask blames a death on every task that the worker held.
            for item in itertools.islice(rest, workers - len(waiting)):
                waiting[future := client.submit(task, item, pure=False)] = item
                finished.add(future)
            if not waiting:
                return
            result = None
            with suppress(dask.KilledWorker):
                result = (future := next(finished)).result()
            yield waiting.pop(future), result


def _compare_modules(client: Any, spec: JobSpec) -> None:
    """Warn if the user's modules differ on a worker. It is no error, as a path may well depend on the machine."""
    if callable(spec.shots) and (ours := plain_values(spec.shots)):
        answers = client.run(read_plain_values, list(ours), on_error="ignore").values()
        for name, text in sorted({pair for theirs in answers for pair in theirs.items()} - ours.items()):
            advice = "set it in the module's file, restart workers that imported an older one, and overwrite the frames"
            message = f"{name} is {ours[name]:.80} here but {text:.80} on a worker; unless that is meant, {advice}"
            warnings.warn(message, FrustaWarning, stacklevel=2)


def _result(dask: Any, client: Any, batch: list[int], future: Any) -> tuple[str, list[EncodedFrame]]:
    try:
        while True:
            try:
                result: tuple[str, list[EncodedFrame]] = future.result(timeout=5)
                return result
            except TimeoutError:
                if future.status == "error":  # the task's own exception
                    future.result()
                _wait_for_workers(client)
    except dask.KilledWorker as error:
        frames = f"frames {batch[0]} to {batch[-1]}"
        raise FrustaError(
            f"every worker that drew {frames} died; if they are short of memory, run fewer of them"
        ) from error
    except CancelledError as error:
        raise FrustaError(
            "the connection to the Dask scheduler was lost; once it is back, run the job again"
        ) from error


def _wait_for_workers(client: Any) -> list[str]:
    try:
        client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
    except TimeoutError as error:
        raise FrustaError(f"the Dask cluster has had no worker for {_WORKER_TIMEOUT_S:g} seconds") from error
    return sorted(client.nthreads()) or _wait_for_workers(client)


@contextmanager
def _connect(dask: Any, workers: int | None, scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, dask.Client):
        yield scheduler
        return
    with ExitStack() as stack:
        if workers is not None:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="frusta-", ignore_cleanup_errors=True))
            with starting_workers(Path(scratch)):
                scheduler = stack.enter_context(_local_cluster(dask, workers, scratch))
        try:
            client = dask.Client(scheduler, set_as_default=False)
        except OSError as error:
            raise FrustaError(f"could not reach a Dask scheduler at {scheduler}") from error
        yield stack.enter_context(client)


def _local_cluster(dask: Any, workers: int, scratch: str) -> Any:
    return dask.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=None,  # Dask would pause a worker for holding a large scene, which it cannot spill
        local_directory=scratch,
        # Ctrl-C reaches the whole process group. This process answers it, and closes the workers.
        preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],
        silence_logs=logging.CRITICAL,
    )
