"""A stable radix sort on the GPU, in which no thread waits for another workgroup."""

import numpy as np
import wgpu

from frusta.gpu.context import STORAGE, Gpu, Usage
from frusta.gpu.programs import Kernel, groups_for
from frusta.render.splats.layouts import DIGITS, GROUP, INCLUDES, RUN, SEARCH_LEVELS

_PASSES = 4


class RadixSort:
    """Sorts `capacity` pairs of a 32-bit key and a value, and drops those whose key is NONE.

    Attributes
    ----------
    pairs
        Its input, and then its output.
    results
        Four words, of which the first is how many were kept. Then the arguments of a draw of six vertices for each,
        once for each level of the search; those of a level that so few do not need draw nothing.
    """

    def __init__(self, gpu: Gpu, capacity: int) -> None:
        self.capacity = capacity
        runs = -(-capacity // RUN)
        groups = -(-runs // GROUP)
        self.pairs, spare = (gpu.buffer(8 * capacity, label="the splats' order") for _ in range(2))
        self.results = gpu.buffer(16 * (1 + SEARCH_LEVELS), STORAGE | Usage.INDIRECT)
        shared = {"counts": gpu.buffer(4 * DIGITS * runs), "totals": gpu.buffer(4 * DIGITS * groups)}
        sizes = groups_for(runs), groups_for(groups * DIGITS), (1,), groups_for(runs)
        self._steps = []
        for index in range(_PASSES):
            digit = gpu.buffer(16)
            gpu.write(digit, np.array([8 * index, capacity], np.uint32))
            source, target = (spare, self.pairs) if index % 2 else (self.pairs, spare)
            resources = {**shared, "digit": digit, "unsorted": source, "sorted": target, "results": self.results}
            for step, size in enumerate(sizes):
                self._steps.append((Kernel(gpu, "splats/sort.wgsl", {"STEP": step}, INCLUDES), resources, size))

    def run(self, compute: wgpu.GPUComputePassEncoder) -> None:
        """Sort what `pairs` holds."""
        for kernel, resources, size in self._steps:
            kernel.run(compute, resources, size)
