"""What an effect is, and running a chain of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Resource
from frusta.render.effects.user_code import effect_code
from frusta.render.passes.context import PassContext
from frusta.render.passes.present import Presenter
from frusta.render.shading.textures import make_sampler
from frusta.render.targets import ColorTarget, TexturePool
from frusta.render.viewpoint import Viewpoint
from frusta.scene.effects import MOST_EFFECT_PARAMS, Effect


@dataclass(frozen=True)
class EffectPass:
    """A shader that is run for every pixel of a tone-mapped picture. See shaders/effects/effect.wgsl.

    Attributes
    ----------
    name
        Its shader is ``effects/NAME.wgsl``, and its time is ``Stats.gpu_ms[NAME]``.
    reach_px
        How far from a pixel it reads. Tiles overlap by as much.
    needs
        The data outputs that it reads, each bound as ``OUTPUT_texture``.
    user
        The user's effect, which then takes the place of that shader.
    filtered
        Further sources, which it declares itself and reads through ``smooth_sampler``.
    strength
        A built-in effect finds it in ``given``, with the view's pixels per unit and whether it is orthographic.
    """

    name: str
    reach_px: int = 0
    needs: tuple[str, ...] = ()
    user: Effect | None = None
    filtered: tuple[str, ...] = ()
    strength: float = 0.0


class EffectChain:
    """Runs effects one after another, each on the last one's picture."""

    def __init__(self, gpu: Gpu, presenter: Presenter, textures: TexturePool) -> None:
        self._gpu = gpu
        self._given: wgpu.GPUBuffer | None = None
        self._presenter = presenter
        self._textures = textures

    def input(self, size: tuple[int, int]) -> ColorTarget:
        """Return a target for the picture that the first effect reads."""
        return self._between(0, size)

    def encode(
        self,
        ctx: PassContext,
        effects: Sequence[EffectPass],
        sources: Mapping[str, wgpu.GPUTextureView],
        background: Sequence[float],
        target: ColorTarget,
        viewpoint: Viewpoint,
    ) -> None:
        """Turn ``sources["color"]`` into the target. The other sources are "depth_buffer", "glow" and data outputs."""
        color = sources["color"]
        for index, effect in enumerate(effects, 1):
            written = target if index == len(effects) else self._between(index, color.size[:2])
            read = {"color": color, **{f"{name}_texture": sources[name] for name in effect.needs}}
            resources: dict[str, Resource] = {name: sources[name] for name in effect.filtered}
            resources["smooth_sampler"] = make_sampler(self._gpu)
            view = (viewpoint.pixels_per_unit, viewpoint.orthographic) if effect.strength else ()
            own = [("strength", (effect.strength, *view))]
            resources["given"] = self._stage(ctx, viewpoint, effect.user.params if effect.user else own)
            shader, includes = f"effects/{effect.name}.wgsl", {}
            if effect.user:
                shader, includes = "effects/user.wgsl", {"user_effect": effect_code(self._gpu, effect.user)}
            depth = sources["depth_buffer"]
            self._presenter.encode(ctx, effect.name, shader, read, depth, background, written, {}, includes, resources)
            color = written.view

    def _stage(self, ctx: PassContext, viewpoint: Viewpoint, params: Sequence[tuple[str, Any]]) -> wgpu.GPUBuffer:
        """Return the buffer with the tile's place in the image, and then a row for each parameter."""
        rows = np.zeros((1 + MOST_EFFECT_PARAMS, 4), np.float32)
        rows[0] = *(viewpoint.tile.drawn[:2] if viewpoint.tile else (0, 0)), *viewpoint.whole.size
        for row, (_, value) in enumerate(params, 1):
            rows[row, : np.size(value)] = value
        self._given = self._given or self._gpu.buffer(rows.nbytes, UNIFORM, "an effect's parameters")
        self._gpu.stage(ctx.encoder, self._given, rows)
        return self._given

    def _between(self, index: int, size: tuple[int, int]) -> ColorTarget:
        return ColorTarget(self._textures.get(f"between effects {index % 2}", size, "rgba8unorm"))
