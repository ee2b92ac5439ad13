"""The compute kernels that decide what a view draws. Their shaders are in shaders/culling/."""

from collections.abc import Mapping

import wgpu

from frusta.gpu.context import STORAGE, Gpu, Usage
from frusta.gpu.programs import Kernel, Resource, groups_for
from frusta.gpu.shaders import Constants
from frusta.render.layouts import INCLUDES, SCAN_THREADS

# Where a scan writes the sizes of the next scan, and of the kernels that take what it has listed.
_NEXT_SCAN, _FIRST, _SECOND = 0, 16, 32


class CullKernels:
    """The chain of kernels from cells to indirect records, with the bind groups for one scratch buffer."""

    def __init__(self, gpu: Gpu, shadow: bool, cut: bool) -> None:
        """Make the chain of cameras or of shadow maps, for a scene with section planes or without."""

        def kernel(name: str, constants: Constants | None = None) -> Kernel:
            if cut and name in ("cells", "items", "triangles"):
                constants = {**(constants or {}), "CUT": True}
            return Kernel(gpu, f"culling/{name}.wgsl", constants, INCLUDES)

        self._cells, self._items, self._gather, self._records = map(kernel, ("cells", "items", "gather", "records"))
        self._scans = [kernel("scan", {"STEP": step}) for step in range(4)]
        self._mark, self._write = kernel("triangles", {"SHADOW": shadow}), kernel("triangles", {"WRITE": True})
        # One for each scan, as a dispatch cannot write to the buffer that holds its own size.
        self._sizes = [gpu.buffer(48, STORAGE | Usage.INDIRECT, "the sizes of dispatches") for _ in self._scans]

    def encode(
        self,
        compute: wgpu.GPUComputePassEncoder,
        resources: Mapping[str, Resource],
        cells: int,
        draw_batches: int,
        culls_triangles: bool,
    ) -> None:
        """Dispatch the chain. Only the first two and the last dispatch are sized by the CPU."""
        sizes = self._sizes

        def scan(step: int) -> None:
            given = {**resources, "dispatches": sizes[step]}
            if step:
                self._scans[step].run_indirect(compute, given, sizes[step - 1], _NEXT_SCAN)
            else:
                self._scans[step].run(compute, given, (-(-cells // 32) // SCAN_THREADS + 1,))

        self._cells.run(compute, resources, groups_for(cells))
        scan(0)
        self._items.run_indirect(compute, resources, sizes[0], _FIRST)
        scan(1)
        self._gather.run_indirect(compute, resources, sizes[0], _SECOND)
        if culls_triangles:
            scan(2)
            self._mark.run_indirect(compute, resources, sizes[2], _FIRST)
            scan(3)
            self._write.run_indirect(compute, resources, sizes[2], _FIRST)
        self._records.run(compute, resources, groups_for(draw_batches))

    def for_each_survivor(
        self, compute: wgpu.GPUComputePassEncoder, kernel: Kernel, resources: Mapping[str, Resource]
    ) -> None:
        """Dispatch a thread for each survivor of the last chain."""
        kernel.run_indirect(compute, resources, self._sizes[1], _FIRST)
