"""Growing tables, kept on both sides, of which only what was written is uploaded."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, TextureUsage, as_bytes
from frusta.render.shading.layouts import DETAILS_WIDTH

Floats = NDArray[np.float32]


class BufferRows:
    """Rows in a storage `buffer`, which is replaced when it grows."""

    def __init__(self, gpu: Gpu, width: int, label: str) -> None:
        self._gpu = gpu
        self._label = label
        self.array = np.zeros((256, width), np.uint32)
        self.buffer = gpu.buffer(self.array.nbytes, label=label)

    def write(self, rows: Sequence[int], values: NDArray[np.uint32]) -> None:
        if not rows:
            return
        if max(rows) >= len(self.array):
            grown = _grown(self.array, max(rows))
            self.buffer = self._gpu.buffer(grown.nbytes, label=self._label)
            self._gpu.write(self.buffer, self.array)
            self.array = grown
        self.array[rows] = values
        for first, end in _spans(np.array(rows), gap=64):
            self._gpu.write(self.buffer, self.array[first:end], first * self.array.strides[0])


class TextureRows:
    """Rows of four floats as the texels of `view`, which is replaced when it grows."""

    def __init__(self, gpu: Gpu, label: str) -> None:
        self._gpu = gpu
        self._label = label
        self._allocate(np.zeros((DETAILS_WIDTH, 4), np.float32))

    def _allocate(self, array: Floats) -> None:
        size = DETAILS_WIDTH, len(array) // DETAILS_WIDTH
        usage = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST
        self._texture = self._gpu.texture(size, "rgba32float", usage, label=self._label)
        self.view, self._array = self._texture.create_view(), array

    def write(self, rows: Sequence[int], values: Sequence[Sequence[float]]) -> None:
        if not rows:
            return
        lines = np.array(rows) // DETAILS_WIDTH
        if max(rows) >= len(self._array):
            lines = np.arange(lines.max() + 1)
            self._allocate(_grown(self._array, max(rows)))
        self._array[rows] = values
        for first, end in _spans(lines, gap=1):
            texels = self._array[first * DETAILS_WIDTH : end * DETAILS_WIDTH]
            self._gpu.device.queue.write_texture(
                {"texture": self._texture, "origin": (0, first, 0)},
                as_bytes(texels),
                {"bytes_per_row": 16 * DETAILS_WIDTH},
                (DETAILS_WIDTH, end - first, 1),
            )
            self._gpu.uploaded_bytes += texels.nbytes


def _grown(array: NDArray[Any], last_row: int) -> NDArray[Any]:
    grown = np.zeros((1 << last_row.bit_length(), array.shape[1]), array.dtype)
    grown[: len(array)] = array
    return grown


def _spans(rows: NDArray[np.intp], gap: int) -> Iterator[tuple[int, int]]:
    """Cover some rows with ranges, bridging small gaps."""
    ordered = np.sort(rows)
    for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > gap) + 1):
        yield int(run[0]), int(run[-1]) + 1
