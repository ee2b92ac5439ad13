"""A GPU copy of an array's rows that takes only the rows that changed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, as_bytes
from frusta.gpu.programs import Kernel, groups_for

Indices = NDArray[Any]
Rows = slice | Indices | None
"""Changed rows: a run, sorted indices, or None for all."""

_MAX_SINGLE_WRITES = 8
_SLACK_ROWS = 256


class SyncPass:
    """The compute pass of one sync, begun only if something needs it.

    It goes in `encoder`, which the caller submits, or without one in an encoder of its own.
    """

    def __init__(
        self,
        gpu: Gpu,
        encoder: wgpu.GPUCommandEncoder | None = None,
        timestamp_writes: Callable[[], Any] = lambda: None,
    ) -> None:
        self._gpu = gpu
        self._encoder = encoder
        self._timestamp_writes = timestamp_writes
        self._open: tuple[wgpu.GPUCommandEncoder, wgpu.GPUComputePassEncoder] | None = None

    @property
    def compute(self) -> wgpu.GPUComputePassEncoder:
        """The pass."""
        if self._open is None:
            encoder = self._encoder or self._gpu.device.create_command_encoder()
            self._open = encoder, encoder.begin_compute_pass(timestamp_writes=self._timestamp_writes())
        return self._open[1]

    def end(self) -> None:
        """End the pass, and submit it if the encoder is its own. It runs after the writes made so far."""
        if self._open is not None:
            (encoder, compute), self._open = self._open, None
            compute.end()
            if self._encoder is None:
                self._gpu.device.queue.submit([encoder.finish()])


class Table:
    """A storage buffer of equal rows. Its `buffer` is replaced when it grows."""

    def __init__(self, gpu: Gpu, row_bytes: int, label: str) -> None:
        self._gpu = gpu
        self._row_bytes = row_bytes
        self._label = label
        self._scatter = Kernel(gpu, "scatter_rows.wgsl")
        self._packet: wgpu.GPUBuffer | None = None
        self.buffer = gpu.buffer(row_bytes, label=label)

    def renew(self) -> None:
        """Let go of the buffer, so that the next upload fills a new one."""
        self.buffer = self._gpu.buffer(self._row_bytes, label=self._label)

    def reserve(self, rows: int) -> bool:
        """Make room, and return whether the buffer was replaced by one of zeros."""
        held = self.buffer.size // self._row_bytes
        if rows <= held:
            return False
        # A table filled at once gets little slack; one that creeps up gets enough to grow rarely.
        roomy = max(rows + rows // 64, held + held // 4) + _SLACK_ROWS
        rows = max(rows, min(roomy, self._gpu.binding_bytes // self._row_bytes))
        self.buffer = self._gpu.buffer(rows * self._row_bytes, label=self._label)
        return True

    def upload(self, sync_pass: SyncPass, array: NDArray[Any], rows: Rows) -> None:
        """Bring the buffer up to date with the array. Call it at most once between submits of `sync_pass`."""
        if self.reserve(len(array)) or rows is None:
            rows = slice(0, len(array))
        if not isinstance(rows, slice):
            if len(rows) == 0:
                return
            span = slice(int(rows[0]), int(rows[-1]) + 1)
            if 2 * len(rows) < span.stop - span.start:
                self._upload_scattered(sync_pass, array, rows)
                return
            rows = span
        self._gpu.write(self.buffer, array[rows], rows.start * self._row_bytes)

    def _upload_scattered(self, sync_pass: SyncPass, array: NDArray[Any], rows: NDArray[np.integer[Any]]) -> None:
        if len(rows) <= _MAX_SINGLE_WRITES:
            for row in rows.tolist():
                self._gpu.write(self.buffer, array[row : row + 1], row * self._row_bytes)
            return
        words = self._row_bytes // 4
        values = np.frombuffer(as_bytes(array), np.uint32).reshape(-1, words).take(rows, axis=0)
        packet = np.concatenate(([len(rows), words], rows, values.ravel()), dtype=np.uint32, casting="unsafe")
        if packet.nbytes > self._gpu.binding_bytes:
            self._gpu.write(self.buffer, array)
            return
        if self._packet is None or self._packet.size < packet.nbytes:
            self._packet = self._gpu.buffer(min(2 * packet.nbytes, self._gpu.binding_bytes), label="changed rows")
        self._gpu.write(self._packet, packet)
        self._scatter.run(sync_pass.compute, {"packet": self._packet, "table": self.buffer}, groups_for(values.size))


def is_empty(rows: Rows) -> bool:
    """Return whether nothing changed."""
    return rows is not None and (rows.stop <= rows.start if isinstance(rows, slice) else len(rows) == 0)


def row_indices(rows: Rows, count: int) -> NDArray[np.intp]:
    """Return the changed rows below `count` as indices."""
    if rows is None:
        return np.arange(count)
    if isinstance(rows, slice):
        return np.arange(rows.start, min(rows.stop, count))
    return rows[: np.searchsorted(rows, count)].astype(np.intp, copy=False)


def rows_within(rows: Rows, first: int, end: int) -> Rows:
    """Return the changed rows in a range, counted from its start."""
    if rows is None:
        return None
    if isinstance(rows, slice):
        return slice(min(max(rows.start, first), end) - first, min(max(rows.stop, first), end) - first)
    low, high = np.searchsorted(rows, (first, end))
    return rows[low:high] - first if first else rows[low:high]


def union(count: int, *changes: Rows) -> Rows:
    """Return the rows that are in any of several changes."""
    present = [rows for rows in changes if not is_empty(rows)]
    if any(rows is None for rows in present):
        return None
    if not present:
        return slice(0, 0)
    if len(present) == 1 or (
        all(isinstance(rows, slice) for rows in present) and present.count(present[0]) == len(present)
    ):
        return present[0]
    return np.unique(np.concatenate([row_indices(rows, count) for rows in present]))
