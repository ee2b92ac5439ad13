"""The running mean of a picture's samples."""

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.gpu.structs import Struct
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.view import View

# The bits of floats: OpenGL cannot draw into rgba32float.
_SUM_FORMAT = "rgba32uint"
_SHARE = Struct("Share", of_sample="f32")


def next_sums(gpu: Gpu, view: View, name: str, size: tuple[int, int]) -> tuple[wgpu.GPUTextureView, ...]:
    """Return the texture that holds one of a view's sums, and the one to write it to. New ones hold zeros."""
    if name not in view.sums:
        view.sums[name] = tuple(gpu.texture(size, _SUM_FORMAT, label=name).create_view() for _ in range(2))
    view.sums[name] = view.sums[name][::-1]
    return view.sums[name]


class AccumulationPass:
    """Mixes samples into a view's mean. Floats of 32 bits cannot be blended, so two textures take turns."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._uniform: wgpu.GPUBuffer | None = None

    def encode(
        self,
        ctx: PassContext,
        view: View,
        name: str,
        color: wgpu.GPUTextureView,
        mean: wgpu.GPUTextureView,
        ramped: bool,
    ) -> None:
        """Add a premultiplied linear picture, and write the mean. With `ramped`, the nth sample weighs n."""
        gpu, count = self._gpu, view.samples_added + 1
        self._uniform = self._uniform or gpu.buffer(_SHARE.size, UNIFORM, "a sample's share")
        gpu.stage(ctx.encoder, self._uniform, _SHARE.pack(of_sample=2 / (count + 1) if ramped else 1 / count))
        before, after = next_sums(gpu, view, name, color.size[:2])
        formats = [{"format": target.texture.format} for target in (after, mean)]
        # Not kept, as its bind group would keep the sums alive. The device caches its pipeline.
        program = FullScreenPass(gpu, "passes/accumulation.wgsl", formats, {}, {"share": _SHARE.wgsl})
        render = ctx.render_pass("accumulation", [Attachment(after), Attachment(mean)])
        program.draw(render, {"share": self._uniform, "color": color, "earlier": before})
        render.end()
