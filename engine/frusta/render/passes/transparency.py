"""Blended surfaces, in no particular order: peel the nearest layers' depths, then add every surface up once."""

import wgpu

from frusta.gpu.context import Gpu, TextureUsage
from frusta.render.geometry.pipelines import BLEND_FORMATS, DEPTH_FORMAT, PEEL_FORMAT, Pass, Role
from frusta.render.targets import Targets, color_attachment
from frusta.render.uniforms import ViewUniform
from frusta.render.view import Painter


class Blend:
    """The peeled layers. They only grow, as the bundles hold them."""

    def __init__(self, gpu: Gpu, targets: Targets, uniform: ViewUniform) -> None:
        self._gpu = gpu
        self._targets = targets
        self._uniform = uniform
        self._peeled: wgpu.GPUTextureView | None = None

    def encode(
        self, painter: Painter, lit: Pass, depth: wgpu.GPUTextureView, layers: int
    ) -> dict[str, wgpu.GPUTextureView]:
        """Draw against the opaque depth, and return the sums by their names in resolve.wgsl."""
        size, targets = depth.size[:2], self._targets
        peeled = self._reserve((*size, layers))
        layer = targets.get("layer", size, PEEL_FORMAT)
        peel = Pass(Role.PEEL, deindexed=lit.deindexed, tinted=lit.tinted)
        for index in range(layers):
            self._uniform.set_number(painter.encoder, "peel_layer", index)
            order = targets.get("layer order", size, DEPTH_FORMAT)
            painter.draw("peel", peel, [color_attachment(layer)], order, clear_depth=True, peeled=peeled)
            # Copied rather than drawn in place: OpenGL cannot read some layers of a texture while it draws to another.
            place = {"texture": peeled.texture, "origin": (0, 0, index)}
            painter.encoder.copy_texture_to_texture({"texture": layer.texture}, place, (*size, 1))

        names = "front", "rest", "light_through"
        sums = {name: targets.get(name, size, f, lit.samples) for name, f in zip(names, BLEND_FORMATS, strict=True)}
        colors = [color_attachment(view, (float(name == "light_through"),) * 4) for name, view in sums.items()]
        target = lit._replace(role=Role.BLEND, color_format=None, data=(), encode_srgb=False, peeled_layers=layers)
        painter.draw("blend", target, colors, depth, peeled=peeled)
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
