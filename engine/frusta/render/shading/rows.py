"""Growing arrays with a copy on the GPU, as a buffer or a texture. Only the rows that are written are uploaded."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu, TextureUsage, as_bytes
from frusta.render.shading.layouts import DETAILS_WIDTH
from frusta.scene.storage.columns import grown

DATA_TEXTURE = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST | TextureUsage.COPY_SRC


class BufferRows:
    """An `array` of structs and its copy in a storage `buffer`. Both are replaced when they grow."""

    def __init__(self, gpu: Gpu, dtype: np.dtype[np.void], label: str) -> None:
        self._gpu = gpu
        self._label = label
        self.array = np.zeros(256, dtype)
        self.buffer = gpu.buffer(self.array.nbytes, label=label)

    def write(self, rows: Sequence[int], values: NDArray[np.void]) -> None:
        if not rows:
            return
        if max(rows) >= len(self.array):
            # It doubles, because a new buffer makes every bundle be recorded again.
            array = grown(self.array, max(max(rows) + 1, 2 * len(self.array)), 0)
            self.buffer = self._gpu.buffer(array.nbytes, label=self._label)
            self._gpu.write(self.buffer, self.array)
            self.array = array
        self.array[rows] = values
        for first, end in spans(np.array(rows), gap=64):
            self._gpu.write(self.buffer, self.array[first:end], first * self.array.itemsize)


class TextureRows:
    """Rows of four floats as the texels of `view`, line after line. The view is replaced when they outgrow it."""

    def __init__(self, gpu: Gpu, label: str) -> None:
        self._gpu = gpu
        self._label = label
        self._allocate(np.zeros((1, DETAILS_WIDTH, 4), np.float32))

    def _allocate(self, texels: NDArray[np.float32]) -> None:
        self._texture = self._gpu.texture((DETAILS_WIDTH, len(texels)), "rgba32float", DATA_TEXTURE, label=self._label)
        self.view, self._texels = self._texture.create_view(), texels

    def write(self, rows: Sequence[int], values: Sequence[Sequence[float]]) -> None:
        if not rows:
            return
        lines = np.array(rows) // DETAILS_WIDTH
        if lines.max() >= len(self._texels):
            lines = np.arange(lines.max() + 1)
            self._allocate(grown(self._texels, len(lines), 0))
        self._texels.reshape(-1, 4)[rows] = values
        for first, end in spans(lines, gap=1):
            texels = self._texels[first:end]
            self._gpu.device.queue.write_texture(
                {"texture": self._texture, "origin": (0, first, 0)},
                as_bytes(texels),
                {"bytes_per_row": 16 * DETAILS_WIDTH},
                (DETAILS_WIDTH, end - first, 1),
            )
            self._gpu.uploaded_bytes += texels.nbytes


def spans(rows: NDArray[np.intp], gap: int) -> Iterator[tuple[int, int]]:
    """Cover some rows with ranges, bridging small gaps."""
    ordered = np.sort(rows)
    for span in np.split(ordered, np.flatnonzero(np.diff(ordered) > gap) + 1):
        yield int(span[0]), int(span[-1]) + 1
