"""The picture behind glass, for every cell of an atlas."""

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.render.batch.layouts import BATCH_INCLUDES, GRID
from frusta.render.batch.members import Grid
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.plan import LINEAR_FORMAT
from frusta.render.shading.textures import make_sampler
from frusta.render.shading.transmission import blur_px
from frusta.scene.camera import Size


def level_count(size: Size) -> int:
    """Return how many levels glass can read in an image. A cell's pitch must be whole on all of them."""
    return int(1 + blur_px(size)).bit_length() + 1


class GlassAtlas:
    """The opaque atlas and its mip levels, as `view`. No level mixes one cell with another."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._uniform = gpu.buffer(GRID.size, UNIFORM, "a level's grid")
        self._allocate((1, 1), 1)

    def fit(self, grid: Grid) -> None:
        """Make the texture for a grid."""
        self._grid = grid
        if (grid.extent, level_count(grid.size)) != (self.view.size[:2], len(self._levels)):
            self._allocate(grid.extent, level_count(grid.size))

    def capture(self, ctx: PassContext, picture: wgpu.GPUTextureView) -> None:
        """Fill all levels."""
        for level, (view, shader) in enumerate(self._levels):
            self._gpu.stage(ctx.encoder, self._uniform, self._grid.scaled(0.5 ** max(level - 1, 0)).row)
            render = ctx.render_pass("transmission", [Attachment(view)])
            shader.draw(render, {"grid": self._uniform, "smooth_sampler": make_sampler(self._gpu), "source": picture})
            render.end()
            picture = view

    def _allocate(self, size: Size, levels: int) -> None:
        texture = self._gpu.texture(size, LINEAR_FORMAT, levels=levels, label="the pictures behind glass")
        self.view, targets = texture.create_view(), [{"format": LINEAR_FORMAT}]
        self._levels = [
            (
                texture.create_view(base_mip_level=level, mip_level_count=1),
                FullScreenPass(self._gpu, "batch/glass.wgsl", targets, {"HALVE": level > 0}, BATCH_INCLUDES),
            )
            for level in range(levels)
        ]
