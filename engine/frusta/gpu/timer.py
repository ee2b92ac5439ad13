"""GPU time per pass, from timestamp queries."""

import weakref
from typing import TypeAlias

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, Usage
from frusta.gpu.internals import timestamp_period_ns

TimestampWrites: TypeAlias = dict[str, wgpu.GPUQuerySet | int]
"""The ``timestamp_writes`` argument of a render or compute pass."""

# WebGPU's largest query set has two timestamps for each.
MAX_PASSES = 2048
TIMESTAMP_BYTES = MAX_PASSES * 16
# Metal allows a process 32 query sets, and asking for more can lose the device. Half are left to the host.
_MOST_METAL_QUERY_SETS = 16
_metal_query_sets: "weakref.WeakSet[wgpu.GPUQuerySet]" = weakref.WeakSet()
# What drivers write for a timestamp that they did not take.
_NOT_TAKEN = (0, 2**64 - 1)


class Timer:
    """Measures the GPU time of one frame's passes. Where it can have no timestamp queries it measures nothing.

    A device's timers share one query set, which works because each frame ends by copying its timestamps out.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._names: list[str] = []
        self._queries = gpu.cached("timestamps", lambda: _query_set(gpu.device))
        self._tick_ms = 0.0
        if self._queries is not None:
            self._resolved = gpu.buffer(TIMESTAMP_BYTES, Usage.QUERY_RESOLVE | Usage.COPY_SRC, "timestamps")
            self._tick_ms = timestamp_period_ns(gpu.device) * 1e-6

    def start(self) -> None:
        """Begin a frame."""
        self._names = []

    def writes(self, name: str) -> TimestampWrites | None:
        """Return the ``timestamp_writes`` argument for a pass. The times of passes with one name are added up."""
        if self._queries is None or len(self._names) == MAX_PASSES:
            return None
        first = 2 * len(self._names)
        self._names.append(name)
        return {
            "query_set": self._queries,
            "beginning_of_pass_write_index": first,
            "end_of_pass_write_index": first + 1,
        }

    def finish(self, encoder: wgpu.GPUCommandEncoder, into: wgpu.GPUBuffer, offset_bytes: int) -> list[str]:
        """Copy the frame's timestamps into a buffer, and return the names that `durations` needs."""
        if self._queries is not None and self._names:
            encoder.resolve_query_set(self._queries, 0, 2 * len(self._names), self._resolved, 0)
            encoder.copy_buffer_to_buffer(self._resolved, 0, into, offset_bytes, 16 * len(self._names))
        return self._names

    def durations(self, names: list[str], data: NDArray[np.uint8]) -> dict[str, float]:
        """Return milliseconds by pass name, from the names that `finish` returned and the bytes that it copied."""
        totals: dict[str, float] = {}
        for name, (begin, end) in zip(names, data[: 16 * len(names)].view("<u8").reshape(-1, 2).tolist(), strict=True):
            if begin not in _NOT_TAKEN and end not in _NOT_TAKEN and (ms := (end - begin) * self._tick_ms) > 0:
                totals[name] = totals.get(name, 0.0) + ms
        return totals


def _query_set(device: wgpu.GPUDevice) -> wgpu.GPUQuerySet | None:
    metal = device.adapter.info["backend_type"] == "Metal"
    if "timestamp-query" not in device.features or (metal and len(_metal_query_sets) >= _MOST_METAL_QUERY_SETS):
        return None
    try:
        queries = device.create_query_set(type="timestamp", count=2 * MAX_PASSES)
    except wgpu.GPUError:
        return None
    if metal:
        _metal_query_sets.add(queries)
    return queries
