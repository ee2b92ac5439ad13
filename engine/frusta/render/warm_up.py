"""Getting the driver to compile kernels while Python is still preparing the first frame's meshes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Kernel
from frusta.gpu.shaders import Constants
from frusta.gpu.table import SyncPass
from frusta.render.layouts import INCLUDES, VIEW

Kernels = Iterable[tuple[str, Constants, Mapping[str, str] | None]]

EVERY_SCENE: Kernels = [(f"gpu_scene/{name}.wgsl", {}, INCLUDES) for name in ("hierarchy", "place", "fit_cells")]
CULLING: Kernels = [
    *((f"culling/{name}.wgsl", {}, INCLUDES) for name in ("cells", "items", "gather", "records")),
    *(("culling/scan.wgsl", {"STEP": step}, INCLUDES) for step in range(4)),
    *(("culling/triangles.wgsl", constants, INCLUDES) for constants in ({"SHADOW": False}, {"WRITE": True})),
]
# Not needed until something is edited, and then they must not hold up a frame.
EDITS: Kernels = [("scatter_rows.wgsl", {}, None)]


def warm_up(gpu: Gpu, kernels: Kernels) -> None:
    """Run each kernel once on zeros, without waiting. Some drivers compile only then, on a thread of their own."""
    commands = SyncPass(gpu)
    for name, constants, includes in kernels:
        gpu.cached(("warm", name, tuple(constants.items())), partial(_run, gpu, commands, name, constants, includes))
    commands.end()


def _run(gpu: Gpu, commands: SyncPass, name: str, constants: Constants, includes: Mapping[str, str] | None) -> None:
    blanks: dict[str, wgpu.GPUBuffer] = defaultdict(lambda: gpu.buffer(VIEW.size, UNIFORM))
    Kernel(gpu, name, constants, includes).run(commands.compute, blanks, (1,))
