"""Compute kernels that update some rows of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Kernel, Resource, groups_for
from frusta.gpu.shaders import Constants
from frusta.gpu.table import Table
from frusta.render.layouts import INCLUDES, LISTED, RANGE, STAMPED

_HEADER_WORDS = 5


class RowKernel:
    """A kernel that includes row_kernel.wgsl, and its list of rows. Set the list at most once between submits."""

    def __init__(
        self, gpu: Gpu, shader: str, constants: Constants | None = None, includes: Mapping[str, str] = INCLUDES
    ) -> None:
        self._gpu = gpu
        self._kernel = Kernel(gpu, shader, constants, includes)
        self._table = Table(gpu, 4, "a list of changed rows")
        self._count = 0

    def set_rows(self, rows: slice | NDArray[Any], stamp: int = 0, first: int = 0) -> None:
        """Select a slice or a list of rows. With a list, `first` is the kernel's own to interpret."""
        if isinstance(rows, slice):
            self._write(RANGE, rows.stop - rows.start, rows.start, stamp)
        else:
            self._write(LISTED, len(rows), first, stamp, rows)

    def set_stamped(self, count: int, stamp: int) -> None:
        """Select those of the first `count` rows whose node has this stamp."""
        self._write(STAMPED, count, 0, stamp)

    def set_all(self, count: int, stamp: int, values: Sequence[int]) -> None:
        """Select the first `count` rows. The kernel gets `values`, after their number, in place of a list."""
        self._write(RANGE, count, 0, stamp, (len(values), *values))

    def run(self, compute: wgpu.GPUComputePassEncoder, resources: Mapping[str, Resource]) -> None:
        """Dispatch a thread for each row."""
        if self._count:
            self._kernel.run(compute, {**resources, "row_list": self._table.buffer}, groups_for(self._count))

    def _write(self, mode: int, count: int, first: int, stamp: int, rows: Any = (0,)) -> None:
        words = np.empty(_HEADER_WORDS + len(rows), np.uint32)
        words[:_HEADER_WORDS], words[_HEADER_WORDS:] = (mode, count, first, stamp, 0), rows
        self._table.reserve(len(words))
        self._gpu.write(self._table.buffer, words)
        self._count = count
