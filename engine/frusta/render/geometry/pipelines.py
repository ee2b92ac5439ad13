"""The render pipeline for each pass and kind of draw, made when first needed."""

from collections.abc import Hashable
from enum import Enum, auto
from typing import Any, NamedTuple

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Entries
from frusta.gpu.shaders import assemble, read_bindings
from frusta.render.geometry.shader_io import targets_wgsl, varyings_wgsl
from frusta.render.gpu_scene.groups import DrawState
from frusta.render.layouts import INCLUDES, MERGED_BATCH, QUADS
from frusta.render.outputs import OUTPUTS
from frusta.render.shading.materials import MaterialState

DEPTH_FORMAT = "depth32float"
BLEND_FORMATS = ("rgba16float", "rgba16float", "rg16float")
PEEL_FORMAT = "rg32uint"

_TOPOLOGIES = {
    "triangles": ("triangle-list", 3),
    "triangle-strip": ("triangle-strip", 3),
    "lines": ("line-list", 2),
    "line-strip": ("line-strip", 2),
    "points": ("point-list", 1),
}
# The features of materials and lighting that read a fragment's position or depth.
_READ_POSITION = (
    "SUN_SHADOWS",
    "LOCAL_LIGHTS",
    "FOG",
    "TRANSMISSION",
    "NORMAL_MAP",
    "CLEARCOAT_NORMAL_MAP",
    "CUSTOM_SURFACE",
)
_ADD = {"operation": "add", "src_factor": "one", "dst_factor": "one"}
_DIM = {"operation": "add", "src_factor": "zero", "dst_factor": "one-minus-src"}
_BLEND_OUTPUTS = [("vec4f", "front"), ("vec4f", "rest"), ("vec2f", "hidden")]


class Role(Enum):
    """What a pass is for, which decides the materials that it draws."""

    OCCLUDERS = auto()
    SHADOW = auto()
    OPAQUE = auto()
    GLASS = auto()
    PEEL = auto()
    BLEND = auto()
    DATA = auto()
    DEBUG = auto()

    def takes(self, state: MaterialState, topology: str) -> bool:
        """Return whether the pass draws this material and topology."""
        if self in (Role.DATA, Role.DEBUG):
            return True
        if state.alpha_mode == "blend":
            return self in (Role.PEEL, Role.BLEND)
        if state.transmissive:
            return self is Role.GLASS
        casts = self is Role.SHADOW or (self is Role.OCCLUDERS and state.alpha_mode == "opaque")
        return self is Role.OPAQUE or (casts and topology.startswith("triangle"))


_SHADINGS = {
    Role.DATA: "fn color_of(s: Surface, f: Fragment, v: Vertex) -> vec4f { return vec4f(); }\n",
    Role.DEBUG: '#include "shading/debug.wgsl"',
}


class Pass(NamedTuple):
    """All that a pass's pipelines and bundles depend on, besides the scene."""

    role: Role
    samples: int = 1
    deindexed: bool = False
    color_format: str | None = None
    data: tuple[str, ...] = ()
    encode_srgb: bool = False
    hdr: bool = False
    tinted: bool = False
    shown: int = 0
    peeled_layers: int = 0
    lighting: Hashable = None

    @property
    def lit(self) -> bool:
        """Whether it binds the lighting."""
        return self.role in (Role.OPAQUE, Role.GLASS, Role.BLEND)

    @property
    def formats(self) -> list[str]:
        """Of its colour attachments."""
        if self.role in (Role.PEEL, Role.BLEND):
            return [PEEL_FORMAT] if self.role is Role.PEEL else list(BLEND_FORMATS)
        return [*([self.color_format] if self.color_format else []), *(OUTPUTS[name].format for name in self.data)]


def view_entries(peeled: bool) -> Entries:
    """Return the layout of group 0."""
    both = wgpu.ShaderStage.VERTEX | wgpu.ShaderStage.FRAGMENT
    entries: dict[str, Any] = {"view": {"binding": 0, "visibility": both, "buffer": {"type": "uniform"}}}
    return entries | (read_bindings(assemble("passes/layers.wgsl"), 0, wgpu.ShaderStage.FRAGMENT) if peeled else {})


def page_entries() -> Entries:
    """Return the layout of group 2."""
    blank = dict.fromkeys(("varyings", "shading/surface.wgsl", "layouts"), "")
    return read_bindings(assemble("geometry/vertex.wgsl", includes=blank), 2, wgpu.ShaderStage.VERTEX)


class Variant(NamedTuple):
    """One pipeline's inputs. `only_side` is for the reference path, which does not sort mirrored instances out."""

    target: Pass
    draw_state: DrawState
    state: MaterialState
    side: int
    only_side: bool


def pipeline_for(
    gpu: Gpu, variant: Variant, layouts: list[wgpu.GPUBindGroupLayout], lighting: dict[str, Any]
) -> wgpu.GPURenderPipeline:
    """Return the device's pipeline for a variant, given the layouts of groups 0 to 2 and the lighting's constants."""
    target, draw_state, state, side, only_side = variant
    key = "draw", target, draw_state._replace(material_state=0, pool_page=0), state.key, side, only_side
    return gpu.cached(key, lambda: _make(gpu, variant, [*layouts, state.layout], lighting))


def _make(
    gpu: Gpu, variant: Variant, layouts: list[wgpu.GPUBindGroupLayout], lighting: dict[str, Any]
) -> wgpu.GPURenderPipeline:
    target, draw_state, state, side, _ = variant
    role = target.role
    module, depth_only = _module(gpu, variant, lighting)
    targets: list[Any] = [{"format": texture_format} for texture_format in target.formats]
    if role is Role.BLEND:
        for entry, blend in zip(targets, (_ADD, _ADD, _DIM), strict=True):
            entry["blend"] = {"color": blend, "alpha": blend}
    draw = {
        "array_stride": 0,
        "step_mode": "instance",
        "attributes": [{"format": "uint32x4", "offset": 0, "shader_location": 0}],
    }
    both_faces = state.double_sided or role is Role.SHADOW or draw_state.flags & QUADS
    primitive = {
        "topology": _topology(variant),
        "front_face": "cw" if side else "ccw",
        "cull_mode": "none" if both_faces else "back",
    }
    if primitive["topology"].endswith("strip"):
        primitive["strip_index_format"] = index_format(draw_state)
    settings: dict[str, Any] = {
        "vertex": {"module": module, "entry_point": "vertex_main", "buffers": [draw]},
        "fragment": None if depth_only else {"module": module, "entry_point": "fragment_main", "targets": targets},
        "primitive": primitive,
        "multisample": {"count": target.samples},
        # Equal passes, because the occluders' depth is there already.
        "depth_stencil": {
            "format": DEPTH_FORMAT,
            "depth_write_enabled": role is not Role.BLEND,
            "depth_compare": "greater-equal",
        },
    }
    layout = gpu.device.create_pipeline_layout(bind_group_layouts=layouts)
    return gpu.device.create_render_pipeline(label=role.name.lower(), layout=layout, **settings)


def _module(gpu: Gpu, variant: Variant, lighting: dict[str, Any]) -> tuple[wgpu.GPUShaderModule, bool]:
    """Return the shader, and whether it has no fragment stage."""
    target, state, role = variant.target, variant.state, variant.target.role
    own_depth = gpu.opengl and role is not Role.SHADOW
    shader = {
        Role.PEEL: "peel",
        Role.BLEND: "blend",
        Role.OCCLUDERS: "depth" if own_depth else "fragment",
        Role.SHADOW: "cut_out" if state.alpha_mode == "mask" else "fragment",
    }.get(role, "opaque")
    varyings = set() if shader in ("fragment", "depth") else _varyings(variant, lighting)
    outputs = [OUTPUTS[name] for name in (*(["color"] if target.color_format else []), *target.data)]
    written = _BLEND_OUTPUTS if role is Role.BLEND else [(output.wgsl_type, output.value) for output in outputs]
    includes = {
        **INCLUDES,
        **state.includes,
        "varyings": varyings_wgsl(varyings),
        "targets": targets_wgsl(written, own_depth),
        "shading": _SHADINGS.get(role, '#include "shading/lit.wgsl"'),
    }
    constants = {**state.constants, **(lighting if target.lit else {}), **_constants(variant, varyings)}
    constants["OWN_DEPTH"] = own_depth
    folder = "geometry" if shader == "fragment" else "passes"
    constants["MAY_DISCARD"] = any(constants[name] for name in ("CUT_OUT", "HALF_COUNTS", "NEEDS_ID", "OWN_DEPTH"))
    return gpu.module(f"{folder}/{shader}.wgsl", constants, includes), shader == "fragment"


def index_format(draw_state: DrawState) -> str:
    """Return the format in which a kind of draw binds its indices."""
    return "uint16" if draw_state.index_bytes == 2 else "uint32"


def _topology(variant: Variant) -> str:
    if variant.draw_state.flags & QUADS:
        return "triangle-list"
    topology = _TOPOLOGIES[variant.draw_state.vertex_layout.topology][0]
    return topology.replace("strip", "list") if variant.target.deindexed else topology


def _varyings(variant: Variant, lighting: dict[str, Any]) -> set[str]:
    """Return the fields of Vertex that the fragment stage reads. Each costs time for every triangle."""
    target, draw_state, state, _, _ = variant
    vertex_layout, role = draw_state.vertex_layout, target.role
    shaded = target.lit or role is Role.DEBUG or bool(state.constants.get("CUSTOM_SURFACE"))
    oriented = shaded or "normal" in target.data
    given = {**state.constants, **(lighting if target.lit else {})}
    placed = role is Role.DEBUG or (shaded and any(given.get(name) for name in _READ_POSITION))
    colored = shaded or state.alpha_mode != "opaque" or "albedo" in target.data
    wanted = {
        "position": placed or (oriented and not vertex_layout.normals),
        "to_eye": shaded or (oriented and not vertex_layout.normals),
        "normal": oriented and vertex_layout.normals,
        "tangent": shaded and vertex_layout.tangents,
        "uv": colored and vertex_layout.uv,
        "uv1": colored and vertex_layout.uv1,
        "vertex_color": colored and vertex_layout.colors,
        "tint": colored and target.tinted,
        "alpha_cutoff": state.alpha_mode == "mask",
        "factors": colored,
        "depth": placed,
        "scale": shaded and "scale" in state.needs,
        "ids": role is Role.DEBUG or (role is Role.DATA and not vertex_layout.topology.startswith("triangle")),
        "part": role is Role.DEBUG,
        "barycentric": role is Role.DEBUG and target.deindexed,
    }
    return {name for name in wanted if wanted[name]} | {name for out in target.data for name in OUTPUTS[out].varyings}


def _constants(variant: Variant, varyings: set[str]) -> dict[str, Any]:
    target, draw_state, state, side, only_side = variant
    vertex_layout = draw_state.vertex_layout
    faces = vertex_layout.topology.startswith("triangle")
    return {
        "DRAW_MERGED": bool(draw_state.flags & MERGED_BATCH),
        "DEINDEXED": target.deindexed,
        "VERTICES_PER_PRIMITIVE": _TOPOLOGIES[vertex_layout.topology][1],
        "ONLY_SIDE": side if only_side else -1,
        "FACES_EYE": state.billboard,
        "SIZED_POINTS": bool(draw_state.flags & QUADS),
        "READS_NORMALS": "normal" in varyings,
        "READS_UV": "uv" in varyings,
        "READS_UV1": "uv1" in varyings,
        "READS_COLORS": "vertex_color" in varyings,
        "READS_TANGENTS": "tangent" in varyings,
        "READS_TINT": "tint" in varyings,
        "MORPHED": vertex_layout.morphs,
        "SKIN_SETS": vertex_layout.skin_sets,
        "SHADED": faces,
        "TWO_SIDED": state.double_sided,
        "CUT_OUT": state.alpha_mode == "mask",
        "HALF_COUNTS": target.role is Role.DATA and state.alpha_mode == "blend",
        "NEEDS_ID": target.role is Role.DATA and not faces,
        "ENCODES_SRGB": target.encode_srgb,
        "HDR": target.hdr,
        "SHOWN": target.shown,
        "PEELED_LAYERS": target.peeled_layers,
    }
