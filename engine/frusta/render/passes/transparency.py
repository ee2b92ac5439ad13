"""Blended surfaces, in no particular order: peel the nearest layers' depths, then add every surface up once."""

import wgpu

from frusta.gpu.context import Gpu, TextureUsage
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import BLEND_FORMATS, DEPTH_FORMAT, PEEL_FORMAT, PassKey, PassKind
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.passes.resolve import BLEND_SUMS
from frusta.render.targets import TexturePool
from frusta.render.uniforms import ViewUniform


class TransparencyPass:
    """Peels and sums blended surfaces. Its texture of peeled layers only grows, as the bundles hold it."""

    def __init__(self, gpu: Gpu, textures: TexturePool, uniform: ViewUniform) -> None:
        self._gpu = gpu
        self._textures = textures
        self._uniform = uniform
        self._peeled: wgpu.GPUTextureView | None = None

    def encode(
        self, ctx: PassContext, draws: DrawList, key: PassKey, depth: Attachment
    ) -> dict[str, wgpu.GPUTextureView]:
        """Draw against the opaque depth, and return the `BLEND_SUMS` by name."""
        size, textures = depth.view.size[:2], self._textures
        peeled = self._reserve((*size, key.peeled_layers))
        layer, order = textures.get("layer", size, PEEL_FORMAT), textures.get("layer order", size, DEPTH_FORMAT)
        peel = PassKey(PassKind.PEEL, deindexed=key.deindexed, tinted=key.tinted)
        for index in range(key.peeled_layers):
            self._uniform.set_number(ctx.encoder, "peel_layer", index)
            draws.draw(ctx, "peel", peel, [Attachment(layer)], Attachment(order), peeled=peeled)
            # Copied rather than drawn in place: OpenGL cannot read some layers of a texture while it draws to another.
            place = {"texture": peeled.texture, "origin": (0, 0, index)}
            ctx.encoder.copy_texture_to_texture({"texture": layer.texture}, place, (*size, 1))

        formats = zip(BLEND_SUMS, BLEND_FORMATS, strict=True)
        sums = {name: textures.get(name, size, texture_format, key.samples) for name, texture_format in formats}
        colors = [Attachment(view, (float(name == "light_through"),) * 4) for name, view in sums.items()]
        draws.draw(ctx, "blend", key, colors, depth, peeled=peeled)
        return sums

    def _reserve(self, size: tuple[int, ...]) -> wgpu.GPUTextureView:
        # At least two layers, or OpenGL would not make it an array.
        held = self._peeled.texture.size if self._peeled else (1, 1, 2)
        wanted = tuple(map(max, held, size))
        if self._peeled is None or wanted != held:
            usage = TextureUsage.TEXTURE_BINDING | TextureUsage.COPY_DST
            texture = self._gpu.texture(wanted, PEEL_FORMAT, usage, label="the blended layers")
            self._peeled = texture.create_view(dimension="2d-array")
        return self._peeled
