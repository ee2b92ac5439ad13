"""Blended surfaces, in no particular order: peel the nearest layers' depths, then add every surface up once."""

import wgpu

from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage
from frusta.gpu.programs import FullScreenPass
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import BLEND_FORMATS, DEPTH_FORMAT, PEEL_FORMAT, PassKey, PassKind
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.plan import LINEAR_FORMAT
from frusta.render.targets import TexturePool
from frusta.render.uniforms import ViewUniform

# Multisampled sums take 80 bytes a pixel when they are made at once, and 24 in turn, for two more passes over the
# surfaces. Beyond this size, memory comes first.
_MOST_PIXELS_AT_ONCE = 1 << 20
_ADD = {"operation": "add", "src_factor": "one", "dst_factor": "one"}


class TransparencyPass:
    """Peels and sums blended surfaces. Its texture of peeled layers only grows, as the bundles hold it."""

    def __init__(self, gpu: Gpu, textures: TexturePool, uniform: ViewUniform) -> None:
        self._gpu = gpu
        self._textures = textures
        self._uniform = uniform
        self._peeled: tuple[wgpu.GPUTextureView, wgpu.GPUTextureView, wgpu.GPUTextureView] | None = None
        self.unbind()

    def unbind(self) -> None:
        """Let go of the pool's textures that were last read."""
        targets = [{"format": LINEAR_FORMAT, "blend": {"color": _ADD, "alpha": _ADD}}]
        self._terms = [FullScreenPass(self._gpu, "passes/blend_term.wgsl", targets, {"TERM": n}) for n in range(3)]

    def encode(
        self, ctx: PassContext, draws: DrawList, key: PassKey, into: Attachments
    ) -> dict[str, wgpu.GPUTextureView]:
        """Draw against the opaque depth. Return sources for `resolve`: the sums, or a "color" that includes them."""
        size = into.depth.view.size[:2]
        peeled = self._peel(ctx, draws, key, size)

        def add_up(sums: dict[str, wgpu.GPUTextureView]) -> dict[str, wgpu.GPUTextureView]:
            colors = [Attachment(view, (float(name == "light_through"),) * 4) for name, view in sums.items()]
            draws.draw(ctx, "blend", key._replace(blend_sums=tuple(sums)), colors, into.depth, peeled=peeled)
            return sums

        at_once = key.samples == 1 or size[0] * size[1] <= _MOST_PIXELS_AT_ONCE
        names = BLEND_FORMATS if at_once else ["light_through"]
        sums = add_up({name: self._textures.get(name, size, BLEND_FORMATS[name], key.samples) for name in names})
        if at_once:
            return sums
        # Once the opaque picture's term is in the total, its samples are free to hold one sum after the other.
        samples, total = into.color.view, Attachment(self._textures.get("resolved", size, LINEAR_FORMAT))
        for term, name in zip(self._terms, (None, "rest", "front"), strict=True):
            if name:
                add_up({name: samples})
            render = ctx.render_pass("resolve", [total])
            term.draw(render, {"color": samples, **sums})
            render.end()
        return {"color": total.view}

    def _peel(self, ctx: PassContext, draws: DrawList, key: PassKey, size: tuple[int, int]) -> wgpu.GPUTextureView:
        peeled, first, order = self._reserve((*size, key.peeled_layers))
        peel = PassKey(PassKind.PEEL, deindexed=key.deindexed, tinted=key.tinted)
        draws.draw(ctx, "peel", peel, [Attachment(first)], Attachment(order), (0, 0, *size))
        for index in range(1, key.peeled_layers):
            # A pass cannot draw into the texture that it reads, so these layers are copied there.
            layer = self._textures.get("layer", order.size[:2], PEEL_FORMAT)
            self._uniform.set_number(ctx.encoder, "peel_layer", index)
            deeper = peel._replace(peeled_layers=1)
            draws.draw(ctx, "peel", deeper, [Attachment(layer)], Attachment(order), (0, 0, *size), peeled=peeled)
            place = {"texture": peeled.texture, "origin": (0, 0, index)}
            ctx.encoder.copy_texture_to_texture({"texture": layer.texture}, place, (*size, 1))
        return peeled

    def _reserve(self, size: tuple[int, ...]) -> tuple[wgpu.GPUTextureView, wgpu.GPUTextureView, wgpu.GPUTextureView]:
        """Return views of all the layers and of the first, and a depth buffer of their size."""
        # OpenGL would not make one layer an array.
        held = self._peeled[0].texture.size if self._peeled else (1, 1, 1 + self._gpu.opengl)
        wanted = tuple(map(max, held, size))
        if self._peeled is None or wanted != held:
            layers = self._gpu.texture(wanted, PEEL_FORMAT, ATTACHMENT | TextureUsage.COPY_DST, label="blended layers")
            self._peeled = (
                layers.create_view(dimension="2d-array"),
                layers.create_view(dimension="2d", array_layer_count=1),
                self._gpu.texture(wanted[:2], DEPTH_FORMAT, label="layer order").create_view(),
            )
        return self._peeled
