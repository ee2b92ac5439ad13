"""Replaying bundles, in a way that keeps a software rasteriser's threads busy."""

from collections.abc import Sequence

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.device import TIMESTAMPS_INSIDE_PASSES
from frusta.gpu.internals import write_timestamp

PARTS = 6
# Below this many triangles in a frame, handing over costs more than it gains.
LEAST_TRIANGLES = 100_000


def replays_in_parts(gpu: Gpu) -> bool:
    """Return whether the device gains from draws being spread over `PARTS` bundles or more."""
    return gpu.software and not gpu.opengl and TIMESTAMPS_INSIDE_PASSES in gpu.device.features


class Replay:
    """Lavapipe shades and bins a pass's vertices on one thread, and only then starts those that shade its pixels.

    Writing a timestamp makes it hand over what it has, so that both go on at once. A GPU gets the bundles in one call.
    """

    def __init__(self, gpu: Gpu) -> None:
        #: Those of a recent frame.
        self.triangles = 0
        self._queries = gpu.device.create_query_set(type="timestamp", count=PARTS) if replays_in_parts(gpu) else None

    def __call__(self, render: wgpu.GPURenderPassEncoder, bundles: Sequence[wgpu.GPURenderBundle]) -> None:
        """Execute the bundles in order."""
        if self._queries is None:
            render.execute_bundles(bundles)
            return
        share = -(-len(bundles) // PARTS) if self.triangles >= LEAST_TRIANGLES else len(bundles)
        for part in range(PARTS):
            if part:
                write_timestamp(render, self._queries, part)
            render.execute_bundles(bundles[part * share : (part + 1) * share])
