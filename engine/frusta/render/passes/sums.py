"""What a picture's samples have come to so far, in single precision."""

from collections.abc import Callable, Mapping

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass, Resource
from frusta.render.passes.context import Attachment, PassContext

# The bits of floats: OpenGL cannot draw into rgba32float.
SUM_FORMAT = "rgba32uint"


class Sums:
    """Floats of 32 bits cannot be blended, so two textures take turns, each with the pass that writes it.

    They start as zeros. The pass reads the last one as "sums", and writes the next one and a result.
    """

    def __init__(self, gpu: Gpu, name: str, size: tuple[int, int], make_pass: Callable[[], FullScreenPass]) -> None:
        self._turns = [(gpu.texture(size, SUM_FORMAT, label=name).create_view(), make_pass()) for _ in range(2)]

    def add(
        self, ctx: PassContext, name: str, resources: Mapping[str, Resource], result: wgpu.GPUTextureView
    ) -> wgpu.GPUTextureView:
        """Run the pass, and return the new sums."""
        self._turns.reverse()
        (before, _), (after, program) = self._turns
        render = ctx.render_pass(name, [Attachment(after), Attachment(result)])
        program.draw(render, {**resources, "sums": before})
        render.end()
        return after
