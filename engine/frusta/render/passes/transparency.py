"""Blended surfaces, in no particular order: peel a few layers' depths, then add every surface up once."""

import wgpu

from frusta.gpu.context import ATTACHMENT, Gpu, TextureUsage
from frusta.gpu.programs import FullScreenPass
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import BLEND_GROUPS, DEPTH_FORMAT, PEEL_FORMAT, PassKey, PassKind
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.plan import LINEAR_FORMAT, Plan
from frusta.render.targets import TexturePool
from frusta.render.uniforms import ViewUniform

# Multisampled sums take at least 80 bytes a pixel when they are made at once, and 24 in turn, for a further pass over
# the surfaces each. Beyond this size, memory comes first.
_MOST_PIXELS_AT_ONCE = 1 << 20
_ADD = {"operation": "add", "src_factor": "one", "dst_factor": "one"}
_TERMS = ("opaque", *BLEND_GROUPS, "additive")  # as blend_term.wgsl numbers them
_AS_BITS = "alias Packed = vec4u;\nfn packed(bits: u32) -> Packed { return vec4u(bits); }\n"
# A half holds any integer of 11 bits. layers.wgsl puts them together again.
_IN_HALVES = (
    "alias Packed = vec4f;\n"
    "fn packed(bits: u32) -> Packed { return vec4f((vec4u(bits) >> vec4u(0u, 11u, 22u, 0u)) & vec4u(0x7ffu)); }\n"
)


class _Layers:
    """The textures that peeling writes and reads, for pictures up to (width, height, layers)."""

    def __init__(self, gpu: Gpu, size: tuple[int, ...]) -> None:
        self.size = size
        self.texture = gpu.texture(size, PEEL_FORMAT, ATTACHMENT | TextureUsage.COPY_DST, label="blended layers")
        self.all = self.texture.create_view(dimension="2d-array")
        self.each = [
            self.texture.create_view(dimension="2d", base_array_layer=index, array_layer_count=1)
            for index in range(size[2])
        ]
        self.order = gpu.texture(size[:2], DEPTH_FORMAT, label="layer order").create_view()
        # In this format, so that it can hold a large frame's total once peeling is done.
        self.opaque_depth = gpu.texture(size[:2], LINEAR_FORMAT, label="opaque depth").create_view()


class TransparencyPass:
    """Peels and sums blended surfaces. Its texture of peeled layers only grows, as the bundles hold it."""

    def __init__(self, gpu: Gpu, textures: TexturePool, uniform: ViewUniform) -> None:
        self._gpu = gpu
        self._textures = textures
        self._uniform = uniform
        self._layers: _Layers | None = None
        self._programs: dict[tuple[str, int], FullScreenPass] = {}

    def unbind(self) -> None:
        """Let go of the pool's textures that were last read."""
        self._programs.clear()

    def free_layers(self) -> None:
        """Let go of the peeled layers."""
        self._layers = None

    def encode(
        self, ctx: PassContext, draws: DrawList, plan: Plan, into: Attachments
    ) -> dict[str, wgpu.GPUTextureView]:
        """Draw against the opaque depth. Return sources for `resolve`: the sums, or a "color" that includes them."""
        if (key := plan.blend) is None:
            return {}
        size, count = into.depth.view.size[:2], key.peeled_layers
        layers = self._reserve((*size, count + plan.soft) if count or plan.soft else (1, 1, 1))
        if count:
            self._copy_depth(ctx, into.depth.view, layers.opaque_depth)
            self._peel(ctx, draws, key, size, layers)
        if plan.soft:  # After peeling: on DirectX 12 under Wine, this layer does not outlast a pass on the first.
            self._copy_depth(ctx, into.depth.view, layers.each[count])

        def add_up(sums: dict[str, wgpu.GPUTextureView], cleared: bool = True) -> dict[str, wgpu.GPUTextureView]:
            clears = [(float(name == "light_through"),) * 4 if cleared else None for name in sums]
            colors = list(map(Attachment, sums.values(), clears))
            draws.draw(ctx, "blend", key._replace(blend_sums=tuple(sums)), colors, into.depth, peeled=layers.all)
            return sums

        def textures(*names: str) -> dict[str, wgpu.GPUTextureView]:
            return {name: self._textures.get(name, size, key.blend_format(name), key.samples) for name in names}

        if not count:  # There are only additive surfaces, and those can go straight onto the opaque picture.
            add_up({"additive": into.color.view}, cleared=False)
            return {}
        groups = BLEND_GROUPS[: 2 + (count > 1)]
        if key.samples == 1 or size[0] * size[1] <= _MOST_PIXELS_AT_ONCE:
            return add_up(textures(*groups, "light_through")) | (add_up(textures("additive")) if plan.additive else {})
        through = add_up(textures("light_through"))
        # Once the opaque picture's term is in the total, its samples are free to hold one sum after the other.
        fits = layers.size[:2] == size
        total = Attachment(layers.opaque_depth if fits else self._textures.get("resolved", size, LINEAR_FORMAT))
        samples = into.color.view
        for name in ("opaque", *groups, *["additive"] * plan.additive):
            if name != "opaque":
                add_up({name: samples})
            render = ctx.render_pass("resolve", [total])
            self._term(name, len(groups)).draw(render, {"color": samples, **through})
            render.end()
        return {"color": total.view}

    def _peel(self, ctx: PassContext, draws: DrawList, key: PassKey, size: tuple[int, int], layers: _Layers) -> None:
        read = {"peeled": layers.all, "opaque_depth": layers.opaque_depth}
        for index in range(key.peeled_layers):
            peel = PassKey(
                PassKind.PEEL,
                deindexed=key.deindexed,
                tinted=key.tinted,
                plane_slots=key.plane_slots,
                peeled_layers=min(index, 1),
            )
            peel = peel._replace(anchor=index == key.peeled_layers - 1)
            # A pass cannot draw into the texture that it reads, so the deeper layers are copied there.
            layer = self._textures.get("layer", layers.order.size[:2], PEEL_FORMAT) if index else layers.each[0]
            if index:
                self._uniform.set_number(ctx.encoder, "peel_layer", index)
            draws.draw(ctx, "peel", peel, [Attachment(layer)], Attachment(layers.order), (0, 0, *size), **read)
            if index:
                place = {"texture": layers.texture, "origin": (0, 0, index)}
                ctx.encoder.copy_texture_to_texture({"texture": layer.texture}, place, (*size, 1))

    def _copy_depth(self, ctx: PassContext, depth: wgpu.GPUTextureView, target: wgpu.GPUTextureView) -> None:
        """Copy the opaque depth to where bundles can hold it."""
        texture_format, samples = key = target.texture.format, depth.texture.sample_count
        if key not in self._programs:
            kind = "texture_multisampled_2d" if samples > 1 else "texture_2d"
            source = {"depth_buffer": f"@group(0) @binding(0) var depth_buffer: {kind}<f32>; // unfilterable\n"}
            source["packing"] = _IN_HALVES if texture_format == LINEAR_FORMAT else _AS_BITS
            self._programs[key] = FullScreenPass(
                self._gpu, "passes/opaque_depth.wgsl", [{"format": texture_format}], {"SAMPLES": samples}, source
            )
        render = ctx.render_pass("peel", [Attachment(target, None)], None, (0, 0, depth.size[0], depth.size[1]))
        self._programs[key].draw(render, {"depth_buffer": depth})
        render.end()

    def _term(self, name: str, groups: int) -> FullScreenPass:
        if (name, groups) not in self._programs:
            targets = [{"format": LINEAR_FORMAT, "blend": {"color": _ADD, "alpha": _ADD}}]
            constants = {"TERM": _TERMS.index(name), "HAS_NEAR": groups > 2}
            self._programs[name, groups] = FullScreenPass(self._gpu, "passes/blend_term.wgsl", targets, constants)
        return self._programs[name, groups]

    def _reserve(self, size: tuple[int, ...]) -> _Layers:
        # OpenGL would not make one layer an array, and would make six square ones a cube.
        size = (*size[:2], size[2] + (self._gpu.opengl and size[2] == 6))
        held = self._layers.size if self._layers else (1, 1, 1 + self._gpu.opengl)
        wanted = tuple(map(max, held, size))
        if self._layers is None or wanted != held:
            self._layers = _Layers(self._gpu, wanted)
        return self._layers
