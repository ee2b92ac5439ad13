"""Executing render bundles, in a way that keeps a software rasteriser's threads busy."""

from collections.abc import Sequence

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.device import TIMESTAMPS_INSIDE_PASSES
from frusta.gpu.internals import write_timestamp

PARTS = 6
# Below this many triangles in a frame, splitting a pass costs more than it gains.
LEAST_TRIANGLES = 100_000


def replays_in_parts(gpu: Gpu) -> bool:
    """Return whether `Replay` splits passes on this device, which should then get at least `PARTS` bundles a pass."""
    return gpu.software and not gpu.opengl and TIMESTAMPS_INSIDE_PASSES in gpu.device.features


class Replay:
    """Executes a pass's render bundles: in one call on a GPU, and in `PARTS` parts on lavapipe.

    Lavapipe shades and bins all of a pass's vertices on one thread before its pixel threads start. A timestamp between
    two parts makes it flush what it has binned, so that vertices and pixels are shaded at the same time.
    """

    def __init__(self, gpu: Gpu) -> None:
        #: How many a recent frame drew. The owner keeps it up to date.
        self.triangles = 0
        self._queries = gpu.device.create_query_set(type="timestamp", count=PARTS) if replays_in_parts(gpu) else None

    def __call__(self, render: wgpu.GPURenderPassEncoder, bundles: Sequence[wgpu.GPURenderBundle]) -> None:
        """Execute the bundles in order."""
        if self._queries is None or not isinstance(render, wgpu.GPURenderPassEncoder):  # a deferred pass
            render.execute_bundles(bundles)
            return
        share = -(-len(bundles) // PARTS) if self.triangles >= LEAST_TRIANGLES else len(bundles)
        for part in range(PARTS):
            if part:
                write_timestamp(render, self._queries, part)
            render.execute_bundles(bundles[part * share : (part + 1) * share])
