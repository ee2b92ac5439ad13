"""`Table`, a storage buffer that mirrors a NumPy array, and functions on sets of changed rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, as_bytes
from frusta.gpu.programs import Kernel, groups_for
from frusta.gpu.timer import TimestampWrites

Indices = NDArray[Any]
Rows = slice | Indices | None
"""A set of changed rows: a slice, sorted indices, or None for all."""

_MAX_SINGLE_WRITES = 8
_SLACK_ROWS = 256


class SyncPass:
    """The compute pass in which a frame's uploads are scattered and processed. It is begun on first use.

    It is recorded into `encoder`, which the caller submits. Without one it makes and submits an encoder of its own.
    """

    def __init__(
        self,
        gpu: Gpu,
        encoder: wgpu.GPUCommandEncoder | None = None,
        timestamp_writes: Callable[[], TimestampWrites | None] = lambda: None,
    ) -> None:
        self._gpu = gpu
        self._encoder = encoder
        self._timestamp_writes = timestamp_writes
        self._open: tuple[wgpu.GPUCommandEncoder, wgpu.GPUComputePassEncoder] | None = None

    @property
    def compute(self) -> wgpu.GPUComputePassEncoder:
        """The pass's encoder. Asking for it begins the pass."""
        if self._open is None:
            encoder = self._encoder or self._gpu.device.create_command_encoder()
            self._open = encoder, encoder.begin_compute_pass(timestamp_writes=self._timestamp_writes())
        return self._open[1]

    def end(self) -> None:
        """End the pass, if it was begun, and submit the encoder unless that is the caller's."""
        if self._open is not None:
            (encoder, compute), self._open = self._open, None
            compute.end()
            if self._encoder is None:
                self._gpu.device.queue.submit([encoder.finish()])


class Table:
    """A storage buffer that mirrors a NumPy array by uploading the rows that changed.

    `buffer` is replaced when the table grows.
    """

    def __init__(self, gpu: Gpu, row_bytes: int, label: str) -> None:
        self._gpu = gpu
        self._row_bytes = row_bytes
        self._label = label
        self._scatter = Kernel(gpu, "scatter_rows.wgsl")
        self._packet: wgpu.GPUBuffer | None = None
        self.buffer = gpu.buffer(row_bytes, label=label)

    def renew(self) -> None:
        """Replace the buffer by an empty one, so that the next upload leaves the old one's contents alone."""
        self.buffer = self._gpu.buffer(self._row_bytes, label=self._label)

    def reserve(self, rows: int) -> bool:
        """Grow to hold this many rows, and return whether the buffer was replaced. A new buffer holds zeros."""
        held = self.buffer.size // self._row_bytes
        if rows <= held:
            return False
        # Little slack for a table that is filled at once, and geometric growth for one that is filled gradually.
        roomy = max(rows + rows // 64, held + held // 4) + _SLACK_ROWS
        rows = max(rows, min(roomy, self._gpu.binding_bytes // self._row_bytes))
        self.buffer = self._gpu.buffer(rows * self._row_bytes, label=self._label)
        return True

    def upload(self, sync_pass: SyncPass, array: NDArray[Any], rows: Rows) -> None:
        """Upload the array's changed `rows`. Call it at most once between submits of `sync_pass`."""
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
        """Upload rows that lie far apart: a few by a write each, and more in one packet that a kernel scatters."""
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
    """Return the union of several sets of changed rows, in a table of `count` rows."""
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
