"""Getting the driver to compile kernels while Python is still preparing the first frame's meshes."""

from collections.abc import Iterable, Mapping
from functools import partial

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Kernel
from frusta.gpu.rehearsal import Rehearsal, blank_buffers
from frusta.gpu.shaders import Constants
from frusta.gpu.table import SyncPass
from frusta.render.layouts import INCLUDES
from frusta.render.shadows.cache import WORK_BYTES
from frusta.render.shadows.layouts import SHADOW_INCLUDES

Kernels = Iterable[tuple[str, Constants, Mapping[str, str] | None]]

EVERY_SCENE: Kernels = [(f"gpu_scene/{name}.wgsl", {}, INCLUDES) for name in ("hierarchy", "place", "fit_cells")]
CULLING: Kernels = [
    *((f"culling/{name}.wgsl", {}, INCLUDES) for name in ("cells", "items", "gather", "records")),
    *(("culling/scan.wgsl", {"STEP": step}, INCLUDES) for step in range(4)),
    *(("culling/triangles.wgsl", constants, INCLUDES) for constants in ({"SHADOW": False}, {"WRITE": True})),
]
# Not needed until something is edited, and then it must not hold up a frame.
_EDITS: Kernels = [("scatter_rows.wgsl", {}, None)]
_POSES: Kernels = [(f"gpu_scene/{name}.wgsl", {}, INCLUDES) for name in ("palette", "posed_bounds")]
_CASTERS: Kernels = [("shadows/casters.wgsl", {}, SHADOW_INCLUDES)]
_SHADOW_CULLING: Kernels = [
    ("culling/triangles.wgsl", {"SHADOW": True}, INCLUDES),
    *((f"shadows/{name}.wgsl", {}, SHADOW_INCLUDES) for name in ("receivers", "large_receivers")),
]


def warm_up(gpu: Gpu, kernels: Kernels) -> None:
    """Run each kernel once on zeros, without waiting. Some drivers compile only then, on a thread of their own."""
    commands = SyncPass(gpu)
    for name, constants, includes in kernels:
        gpu.cached(("warm", name, tuple(constants.items())), partial(_run, gpu, commands, name, constants, includes))
    commands.end()


def rehearse_kernels(gpu: Gpu, rehearsal: Rehearsal, culled: bool, shadowed: bool, posed: bool) -> None:
    """Note the kernels that a rehearsed frame may not reach: those of a sync, and those that need instances."""
    kinds = (EVERY_SCENE, True), (_EDITS, True), (_POSES, posed), (_CASTERS, shadowed), (CULLING, culled)
    blanks = blank_buffers(gpu)
    blanks["work"] = gpu.buffer(WORK_BYTES)
    for kernels, wanted in (*kinds, (_SHADOW_CULLING, culled and shadowed)):
        for kernel in kernels if wanted else ():
            Kernel(gpu, *kernel).run(rehearsal.encoder, blanks, (0,))


def _run(gpu: Gpu, commands: SyncPass, name: str, constants: Constants, includes: Mapping[str, str] | None) -> None:
    Kernel(gpu, name, constants, includes).run(commands.compute, blank_buffers(gpu), (1,))
