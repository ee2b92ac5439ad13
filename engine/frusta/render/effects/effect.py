"""What an effect is, and running a chain of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import wgpu

from frusta.render.passes.context import PassContext
from frusta.render.passes.present import Presenter
from frusta.render.targets import ColorTarget, TexturePool


@dataclass(frozen=True)
class Effect:
    """A shader that is run for every pixel of a tone-mapped picture. See shaders/effects/effect.wgsl.

    Attributes
    ----------
    name
        Its shader is ``effects/NAME.wgsl``, and its time is ``Stats.gpu_ms[NAME]``.
    reach_px
        How far from a pixel it reads. Tiles overlap by as much.
    needs
        The data outputs that it reads, each bound as ``OUTPUT_texture``.
    """

    name: str
    reach_px: int = 0
    needs: tuple[str, ...] = ()


class EffectChain:
    """Runs effects one after another, each on the last one's picture."""

    def __init__(self, presenter: Presenter, textures: TexturePool) -> None:
        self._presenter = presenter
        self._textures = textures

    def input(self, size: tuple[int, int]) -> ColorTarget:
        """Return a target for the picture that the first effect reads."""
        return self._between(0, size)

    def encode(
        self,
        ctx: PassContext,
        effects: Sequence[Effect],
        sources: Mapping[str, wgpu.GPUTextureView],
        background: Sequence[float],
        target: ColorTarget,
    ) -> None:
        """Turn ``sources["color"]`` into the target. The other sources are "depth_buffer" and the data outputs."""
        color = sources["color"]
        for index, effect in enumerate(effects, 1):
            written = target if index == len(effects) else self._between(index, color.size[:2])
            read = {"color": color, **{f"{name}_texture": sources[name] for name in effect.needs}}
            shader = f"effects/{effect.name}.wgsl"
            self._presenter.encode(ctx, effect.name, shader, read, sources["depth_buffer"], background, written)
            color = written.view

    def _between(self, index: int, size: tuple[int, int]) -> ColorTarget:
        return ColorTarget(self._textures.get(f"between effects {index % 2}", size, "rgba8unorm"))
