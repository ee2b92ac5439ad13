"""The compute passes that decide what a view draws. Their shaders are in shaders/culling/."""

from collections.abc import Mapping

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Kernel, Resource, groups_for
from frusta.gpu.shaders import Constants
from frusta.render.layouts import INCLUDES

# Where scan.wgsl writes the size of each indirect dispatch.
_PER_ITEM, _PER_CELL, _PER_MERGED = 0, 16, 32


class CullKernels:
    """The chain of kernels from cells to indirect records, with the bind groups of one CullList."""

    def __init__(self, gpu: Gpu) -> None:
        def kernel(name: str, constants: Constants | None = None) -> Kernel:
            return Kernel(gpu, f"culling/{name}.wgsl", constants, INCLUDES)

        self._cells, self._items, self._gather, self._records = map(kernel, ("cells", "items", "gather", "records"))
        self._scans = [kernel("scan", {"STEP": step}) for step in range(3)]
        self._mark, self._merge = (kernel("merge", {"WRITE": write}) for write in (False, True))

    def encode(
        self,
        compute: wgpu.GPUComputePassEncoder,
        resources: Mapping[str, Resource],
        cells: int,
        draw_batches: int,
        merges: bool,
    ) -> None:
        """Dispatch the chain. Only the first and last dispatch are sized by the CPU."""
        sizes = resources["dispatches"]
        self._cells.run(compute, resources, groups_for(cells))
        self._scans[0].run(compute, resources, (1,))
        self._items.run_indirect(compute, resources, sizes, _PER_ITEM)
        self._scans[1].run(compute, resources, (1,))
        self._gather.run_indirect(compute, resources, sizes, _PER_CELL)
        if merges:
            self._mark.run_indirect(compute, resources, sizes, _PER_MERGED)
            self._scans[2].run(compute, resources, (1,))
            self._merge.run_indirect(compute, resources, sizes, _PER_MERGED)
        self._records.run(compute, resources, groups_for(draw_batches))
