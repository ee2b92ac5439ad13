"""The node tree on the GPU, where world transforms are composed, so that a moved parent uploads one row."""

import math

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Kernel, groups_for
from frusta.gpu.table import Rows, SyncPass, Table
from frusta.render.layouts import INCLUDES, NODE, NODE_WORLD
from frusta.scene.storage.columns import grown

_LEAST_BAND = 4  # levels of the tree in one dispatch


class Hierarchy:
    """The GPU's copy of the scene's `nodes`, and their transforms in `worlds`.

    Each sync has a number, its *stamp*, which it leaves on the transforms that it writes. Later kernels find the moved
    nodes by it.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.nodes = Table(gpu, NODE.size, "the nodes")
        self.worlds = Table(gpu, NODE_WORLD.size, "the nodes' transforms")
        self._edited = Table(gpu, 4, "the nodes' stamps")
        self._stamps = np.zeros(0, np.uint32)
        self._bands: list[tuple[Kernel, wgpu.GPUBuffer]] = []

    def sync(self, commands: SyncPass, nodes: NDArray[np.void], rows: Rows, max_depth: int, stamp: int) -> bool:
        """Upload the changed rows and compose transforms. Return whether every node had to be composed."""
        everything = self.worlds.reserve(len(nodes)) or rows is None
        self.nodes.upload(commands, nodes, rows)
        self._stamps = grown(self._stamps, len(nodes))
        self._stamps[slice(None) if rows is None else rows] = stamp
        self._edited.upload(commands, self._stamps[: len(nodes)], rows)

        width = max(_LEAST_BAND, math.isqrt(max_depth))
        resources = {"nodes": self.nodes.buffer, "edited": self._edited.buffer, "node_worlds": self.worlds.buffer}
        for index, first in enumerate(range(0, max_depth + 1, width)):
            if index == len(self._bands):
                kernel = Kernel(self._gpu, "gpu_scene/hierarchy.wgsl", includes=INCLUDES)
                self._bands.append((kernel, self._gpu.buffer(32, UNIFORM, "a band of depths")))
            kernel, band = self._bands[index]
            self._gpu.write(band, np.array([first, first + width, len(nodes), stamp, everything, 0], np.uint32))
            kernel.run(commands.compute, {**resources, "band": band}, groups_for(len(nodes)))
        return everything
