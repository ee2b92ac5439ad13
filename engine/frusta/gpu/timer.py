"""GPU time per pass, from timestamp queries."""

from typing import TypeAlias

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, Usage
from frusta.gpu.internals import timestamp_period_ns

TimestampWrites: TypeAlias = dict[str, wgpu.GPUQuerySet | int]
"""The ``timestamp_writes`` argument of a render or compute pass."""

MAX_PASSES = 256
TIMESTAMP_BYTES = MAX_PASSES * 16


class Timer:
    """Measures the GPU time of one frame's passes. On a device without timestamp queries it measures nothing."""

    def __init__(self, gpu: Gpu) -> None:
        self._names: list[str] = []
        self._queries: wgpu.GPUQuerySet | None = None
        self._tick_ms = 0.0
        if "timestamp-query" in gpu.device.features:
            self._queries = gpu.device.create_query_set(type="timestamp", count=2 * MAX_PASSES)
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
            totals[name] = totals.get(name, 0.0) + max(end - begin, 0) * self._tick_ms
        return totals
