"""Getting the driver to compile kernels while Python is still preparing the first frame's meshes."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Kernel
from frusta.gpu.shaders import Constants
from frusta.render.layouts import INCLUDES

Kernels = Iterable[tuple[str, Constants]]

EVERY_SCENE: Kernels = [(f"scene/{name}.wgsl", {}) for name in ("hierarchy", "place", "fit_cells")]
CULLING: Kernels = [
    *((f"cull/{name}.wgsl", {}) for name in ("cells", "items", "gather", "records")),
    *(("cull/scan.wgsl", {"STEP": step}) for step in (0, 1)),
]
# Not needed until something is edited, and then they must not hold up a frame.
EDITS: Kernels = [("scatter_rows.wgsl", {})]


def warm_up(gpu: Gpu, kernels: Kernels) -> None:
    """Run each kernel once on zeros, without waiting. Some drivers compile only then, on a thread of their own."""
    for name, constants in kernels:
        gpu.cached(("warm", name, tuple(constants.items())), partial(_run, gpu, name, constants))


def _run(gpu: Gpu, name: str, constants: Constants) -> None:
    blanks: dict[str, wgpu.GPUBuffer] = defaultdict(lambda: gpu.buffer(1024, UNIFORM))
    encoder = gpu.device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    Kernel(gpu, name, constants, INCLUDES if "/" in name else None).run(compute, blanks, (1,))
    compute.end()
    gpu.device.queue.submit([encoder.finish()])
