"""The running mean of a picture's samples."""

from functools import partial

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.gpu.structs import Struct
from frusta.render.passes.context import PassContext
from frusta.render.passes.sums import SUM_FORMAT, Sums
from frusta.render.view import View

_SHARE = Struct("Share", of_sample="f32")


class AccumulationPass:
    """Mixes samples into a view's mean."""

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
        if name not in view.sums:
            formats = [{"format": SUM_FORMAT}, {"format": mean.texture.format}]
            make_pass = partial(FullScreenPass, gpu, "passes/accumulation.wgsl", formats, {}, {"share": _SHARE.wgsl})
            view.sums[name] = Sums(gpu, name, color.size[:2], make_pass)
        view.sums[name].add(ctx, "accumulation", {"share": self._uniform, "color": color}, mean)
