"""The part of a job that runs on a Dask worker. Importing this needs the `cluster` extra."""

import asyncio
import os
import pickle
import zlib
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import cloudpickle
from distributed import WorkerPlugin, get_worker

from frusta import __version__
from frusta.errors import FrustaError
from frusta.gpu.device import choose_adapter, list_adapters
from frusta.offline.job_spec import EncodedFrame, JobSpec, threaded_map
from frusta.render.renderer import Renderer

Adapter = TypeVar("Adapter", bound=Any)


class JobPlugin(WorkerPlugin):
    """A Dask plug-in that sends a pickled job to each worker, and keeps its scene and renderer there until it ends."""

    def __init__(self, name: str, spec: JobSpec, adapter: str | int | None) -> None:
        self.name = name
        self.ranks: dict[str, int] = {}
        self._version = __version__
        self._adapter = adapter
        self._opened: tuple[JobSpec, Renderer] | None = None
        try:
            self._pickled = cloudpickle.dumps(spec)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise TypeError(f"the scene and the job's function must be picklable to reach workers: {error}") from error

    def assign_ranks(self, addresses: Sequence[str]) -> None:
        """Number the workers of each machine, so that they take its adapters in turn."""
        seen: Counter[str] = Counter()
        for address in addresses:
            machine = address.rpartition(":")[0]
            self.ranks[address] = seen[machine]
            seen[machine] += 1

    def setup(self, worker: Any) -> None:
        self._rank = self.ranks.get(worker.address, zlib.crc32(worker.address.encode()))
        # A renderer belongs to one thread, however many the worker has.
        self._thread = ThreadPoolExecutor(1, "frusta-draw")

    async def teardown(self, worker: Any) -> None:
        await asyncio.wrap_future(self._thread.submit(self._close))
        self._thread.shutdown(wait=False)

    def draw(self, numbers: list[int]) -> tuple[str, list[EncodedFrame]]:
        """Draw frames on the renderer's thread. Return the adapter's description, and the encoded frames."""
        return self._thread.submit(self._draw, numbers).result()

    def _draw(self, numbers: list[int]) -> tuple[str, list[EncodedFrame]]:
        spec, renderer = self._opened or self._open()
        frames = list(threaded_map(spec.encode, spec.draw(renderer, numbers)))
        return ", ".join(str(renderer.adapter_info[key]) for key in ("device", "backend_type", "description")), frames

    def _open(self) -> tuple[JobSpec, Renderer]:
        if self._version != __version__:
            raise FrustaError(f"a worker has frusta {__version__}, and the job needs {self._version} there")
        try:
            spec: JobSpec = pickle.loads(self._pickled)
        except (ImportError, AttributeError) as error:
            raise FrustaError(f"a worker lacks code that the job uses ({error}); install it there") from error
        self._opened = spec, spec.open_renderer(adapter=worker_adapter(self._adapter, self._rank))
        self._pickled = b""
        return self._opened

    def _close(self) -> None:
        if self._opened is not None:
            self._opened[1].close()
            self._opened = None


def worker_adapter(wanted: str | int | None, rank: int) -> Any:
    """Return the adapter for a machine's `rank`-th worker: the one that is named, or else the best ones in turn."""
    adapter = choose_adapter(wanted)
    named = wanted is not None or os.environ.get("FRUSTA_ADAPTER")
    return adapter if named else adapter_for_rank(list_adapters(), adapter, rank)


def adapter_for_rank(adapters: Sequence[Adapter], best: Adapter, rank: int) -> Adapter:
    """Return the `rank`-th adapter with the type and back end of `best`. A card is listed once for each back end."""
    equals = [a for a in adapters if all(a.info[key] == best.info[key] for key in ("adapter_type", "backend_type"))]
    return equals[rank % len(equals)]


def draw_frames(plugin_name: str, numbers: list[int]) -> tuple[str, list[EncodedFrame]]:
    """Draw a batch of frames on this worker: the Dask task that a job submits."""
    plugin = get_worker().plugins.get(plugin_name)
    if not isinstance(plugin, JobPlugin):
        raise FrustaError("a worker did not receive the job; is frusta installed there?")
    return plugin.draw(numbers)
