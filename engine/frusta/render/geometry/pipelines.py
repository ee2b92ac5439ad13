"""The render pipeline for each pass and draw state, made when first needed."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.context import Gpu
from frusta.gpu.device import CLIP_DISTANCES
from frusta.gpu.programs import Entries
from frusta.gpu.prune import prune
from frusta.gpu.shaders import Constants, assemble, read_bindings, read_shader
from frusta.render.batch.shader import for_members
from frusta.render.geometry.earlier import EARLIER_VIEW
from frusta.render.geometry.pass_key import BLEND_GROUPS, DEPTH_FORMAT, PassKey, PassKind
from frusta.render.geometry.shader_io import targets_wgsl, varyings_wgsl
from frusta.render.gpu_scene.groups import DrawState
from frusta.render.layouts import INCLUDES, MERGED_BATCH, QUADS
from frusta.render.sections.shader import cut_source
from frusta.render.shading.materials import MaterialState

_VERTICES_PER_PRIMITIVE = {"triangles": 3, "triangle-strip": 3, "lines": 2, "line-strip": 2, "points": 1}
# The features of the lighting that read a fragment's position or depth.
_READ_POSITION = ("SUN_SHADOWS", "LOCAL_LIGHTS", "FOG")
_ADD = {"operation": "add", "src_factor": "one", "dst_factor": "one"}
_DIM = {"operation": "add", "src_factor": "zero", "dst_factor": "one-minus-src"}
_MOTION = EARLIER_VIEW.wgsl + '\n#include "geometry/earlier.wgsl"'
_NO_MOTION = (
    "fn earlier_clip(slot: u32, vertices: u32, vertex: u32, now: Shaped, v: Vertex) -> vec4f { return vec4f(); }\n"
    "fn earlier_of_still(now: vec3f) -> vec4f { return vec4f(); }\n"
)
_NO_POINT_MOTION = "fn earlier_point(number: u32, position: vec3f) -> vec4f { return vec4f(); }\n"
_NO_COLOR = "fn color_of(s: Surface, f: Fragment, v: Vertex) -> vec4f { return vec4f(); }\n"
_SHADINGS = {
    PassKind.PREPASS: _NO_COLOR,
    PassKind.DATA: _NO_COLOR,
    PassKind.DEBUG: '#include "shading/debug.wgsl"',
}


class VertexStage(NamedTuple):
    """How a Geometry draws one draw state: its vertex shader, and wgpu's topology of what that puts out."""

    shader: str
    topology: str
    indexed: bool
    has_back_faces: bool
    #: Whether it covers the screen, and each pixel reads the point that kernels have left there.
    resolves: bool = False


CAP_STAGE = VertexStage("sections/caps.wgsl", "triangle-list", indexed=False, has_back_faces=True)


class PipelineKey(NamedTuple):
    """One pipeline's inputs. `only_side` is for the reference path, which does not sort mirrored instances out."""

    pass_key: PassKey
    stage: VertexStage
    draw_state: DrawState
    material: MaterialState
    side: int
    only_side: bool


def is_drawn_in(key: PassKey, material: MaterialState, topology: str) -> bool:
    """Return whether a pass draws this material and topology."""
    kind = key.kind
    if material.alpha_mode == "additive" or key.blend_sums == ("additive",):  # light alone, with no surface or shadow
        return kind is PassKind.DEBUG or (material.alpha_mode == "additive" and key.blend_sums == ("additive",))
    if key.translucent:
        return topology.startswith("triangle")
    if kind in (PassKind.DATA, PassKind.DEBUG):
        return True
    if material.alpha_mode == "blend":
        return kind in (PassKind.PEEL, PassKind.BLEND)
    if material.transmissive:
        return kind is PassKind.TRANSMISSION
    depth_only = kind in (PassKind.SHADOW, PassKind.PREPASS)
    return kind is PassKind.OPAQUE or (depth_only and topology.startswith("triangle"))


def view_entries(layer_textures: tuple[str, ...], motion: bool, batched: bool) -> Entries:
    """Return the layout of group 0."""
    both = wgpu.ShaderStage.VERTEX | wgpu.ShaderStage.FRAGMENT
    entries: dict[str, Any] = {"view": {"binding": 0, "visibility": both, "buffer": {"type": "uniform"}}}
    if batched:
        entries |= read_bindings(read_shader("batch/draw.wgsl"), 0, both)
    if motion:
        entries |= read_bindings(assemble("geometry/earlier.wgsl"), 0, both)
    layers = read_bindings(assemble("passes/layers.wgsl"), 0, wgpu.ShaderStage.FRAGMENT)
    return entries | {name: layers[name] for name in layer_textures}


def page_entries() -> Entries:
    """Return the layout of group 2."""
    blank = dict.fromkeys(("varyings", "motion", "custom_vertex", "shading/surface.wgsl", "layouts"), "")
    return read_bindings(assemble("geometry/vertex.wgsl", includes=blank), 2, wgpu.ShaderStage.VERTEX)


def index_format(draw_state: DrawState) -> str:
    """Return the format in which a draw binds its indices."""
    return "uint16" if draw_state.index_bytes == 2 else "uint32"


def pipeline_for(
    gpu: Gpu, key: PipelineKey, layouts: list[wgpu.GPUBindGroupLayout], lighting: Constants
) -> wgpu.GPURenderPipeline:
    """Return the device's pipeline for a key, given the layouts of groups 0 to 2 and the lighting's constants."""
    return gpu.cached(cache_key_of(key, lighting), lambda: _make(gpu, key, [*layouts, key.material.layout], lighting))


def cache_key_of(key: PipelineKey, lighting: Constants) -> Hashable:
    """Return what the device keeps a pipeline under. It leaves out all that the pipeline does not depend on."""
    state, stage = key.draw_state, key.stage._replace(indexed=False)
    shape = state.vertex_layout, state.flags & (MERGED_BATCH | QUADS), _strip_format(key)
    return key.pass_key, stage, shape, key.material.key, key.side, key.only_side, *lighting.values()


def _strip_format(key: PipelineKey) -> str | None:
    return index_format(key.draw_state) if key.stage.topology.endswith("strip") else None


def _make(
    gpu: Gpu, key: PipelineKey, layouts: list[wgpu.GPUBindGroupLayout], lighting: Constants
) -> wgpu.GPURenderPipeline:
    kind = key.pass_key.kind
    source, depth_only = _source(gpu, key, lighting)
    targets: list[Any] = [{"format": texture_format} for texture_format in key.pass_key.formats]
    if kind is PassKind.BLEND:
        for entry, name in zip(targets, key.pass_key.blend_sums, strict=True):
            blend = _DIM if name == "light_through" else _ADD
            entry["blend"] = {"color": blend, "alpha": blend}
    draw = {
        "array_stride": 0,
        "step_mode": "instance",
        "attributes": [{"format": "uint32x4", "offset": 0, "shader_location": 0}],
    }
    culls_back = key.stage.has_back_faces and not key.material.double_sided and kind is not PassKind.SHADOW
    primitive = {
        "topology": key.stage.topology,
        "front_face": "cw" if key.side and (culls_back or not depth_only) else "ccw",
        "cull_mode": "back" if culls_back else "none",
    }
    if strip_format := _strip_format(key):
        primitive["strip_index_format"] = strip_format
    vertex = {"entry_point": "vertex_main", "buffers": [] if key.stage.resolves else [draw]}
    fragment = {"entry_point": "fragment_main", "targets": targets}
    settings: dict[str, Any] = {
        "primitive": primitive,
        "multisample": {"count": key.pass_key.samples},
        # Equal passes, because the prepass may have put the same depth there.
        "depth_stencil": {
            "format": DEPTH_FORMAT,
            "depth_write_enabled": kind is not PassKind.BLEND,
            "depth_compare": "greater-equal",
        },
    }
    label = kind.name.lower()

    def make() -> Any:
        module = gpu.device.create_shader_module(label=label, code=source)
        stages = {
            "vertex": {**vertex, "module": module},
            "fragment": None if depth_only else {**fragment, "module": module},
        }
        return gpu.pipeline(layouts, label=label, **stages, **settings)

    # Many keys come to the same: tints do not show in a depth pass, for one.
    pipeline: wgpu.GPURenderPipeline = gpu.cached((source, *layouts, repr((targets, settings))), make)
    return pipeline


def _source(gpu: Gpu, key: PipelineKey, lighting: Constants) -> tuple[str, bool]:
    """Return the shader, and whether it has no fragment stage."""
    material, kind = key.material, key.pass_key.kind
    own_depth = gpu.opengl and kind is not PassKind.SHADOW and not key.stage.resolves
    slots, caps = 0 if key.stage.resolves else key.pass_key.plane_slots, key.stage == CAP_STAGE
    plane_depth = caps and kind is not PassKind.SHADOW and not key.pass_key.resampled
    writes_depth, own_depth = own_depth or plane_depth, own_depth and not plane_depth
    cuts_fragments = slots > 0 and CLIP_DISTANCES not in gpu.device.features
    discards = material.alpha_mode == "mask" or cuts_fragments
    depth_shader = "passes/depth.wgsl" if writes_depth else "passes/cut_out.wgsl" if discards else None
    translucent = key.pass_key.translucent and (material.transmissive or material.alpha_mode == "blend")
    shader = {
        PassKind.PEEL: "passes/peel.wgsl",
        PassKind.BLEND: "passes/blend.wgsl",
        PassKind.PREPASS: "passes/opaque.wgsl" if key.pass_key.data else depth_shader,
        PassKind.SHADOW: "passes/translucent.wgsl" if translucent else depth_shader,
    }.get(kind, "passes/opaque.wgsl")
    varyings = set() if shader == depth_shader and material.alpha_mode != "mask" else _varyings(key, lighting)
    varyings |= {name for name, read in (("plane", caps), ("position", cuts_fragments)) if read}
    includes = {
        **INCLUDES,
        **material.includes,
        "vertex_stage": f'#include "{key.stage.shader}"',
        "varyings": varyings_wgsl(varyings | {"member"} if key.pass_key.batched else varyings),
        "motion": _MOTION if key.pass_key.motion else _NO_MOTION,
        "targets": targets_wgsl(key.pass_key, writes_depth),
        "shading": _SHADINGS.get(kind, '#include "shading/lit.wgsl"'),
    }
    if key.stage.resolves:
        earlier = '#include "clouds/earlier.wgsl"' if key.pass_key.motion else _NO_POINT_MOTION
        includes["varyings"] = f'#include "clouds/pixel.wgsl"\n{earlier}'
        includes["targets"] = targets_wgsl(key.pass_key, writes_depth=True)
    constants = {**material.constants, **lighting, **_constants(key, varyings), "OWN_DEPTH": own_depth}
    # The occlusion map holds opaque surfaces only.
    constants["AMBIENT_OCCLUSION"] = kind is PassKind.OPAQUE and lighting.get("AMBIENT_OCCLUSION", False)
    constants["SHADE_TINT"] = kind is PassKind.OPAQUE and lighting.get("SHADE_TINT", False)
    constants["MAY_DISCARD"] = any(constants[name] for name in ("CUT_OUT", "HALF_COUNTS", "NEEDS_ID", "OWN_DEPTH"))
    if slots:
        constants |= {"CAPS": caps, "PLANE_DEPTH": plane_depth, "MULTISAMPLED": key.pass_key.samples > 1}
        return cut_source(gpu, slots, shader or "geometry/fragment.wgsl", constants, includes), shader is None
    source = assemble(shader or "geometry/fragment.wgsl", constants, includes)
    return prune(for_members(source) if key.pass_key.batched else source), shader is None


def _varyings(key: PipelineKey, lighting: Constants) -> set[str]:
    """Return the fields of Vertex that the fragment stage reads. Each costs time for every triangle."""
    material, layout, debug = key.material, key.draw_state.vertex_layout, key.pass_key.kind is PassKind.DEBUG
    reads = {name for output in key.pass_key.data for name in OUTPUTS[output].reads}
    shaded = key.pass_key.lit or debug or bool(material.constants.get("CUSTOM_SURFACE"))
    shaded = shaded or (key.pass_key.translucent and material.transmissive)
    oriented = shaded or "orientation" in reads
    placed = debug or (shaded and ("position" in material.needs or any(map(lighting.get, _READ_POSITION))))
    colored = shaded or material.alpha_mode != "opaque" or "color" in reads
    made = material.key.vertex_members
    shadowed = key.pass_key.lit and material.billboard and bool(lighting["SUN_SHADOWS"] or lighting["LOCAL_SHADOWS"])
    wanted = {
        "position": placed or (oriented and not layout.normals),
        "to_eye": shaded or (oriented and not layout.normals),
        "normal": oriented and layout.normals,
        "tangent": shaded and layout.tangents,
        "uv": colored and (layout.uv or "uv" in made),
        "uv1": colored and layout.uv1,
        "vertex_color": colored and (layout.colors or layout.cloud or "color" in made or _recolors(key)),
        "corner": _is_round(key),
        "tint": colored and key.pass_key.tinted,
        "alpha_cutoff": material.alpha_mode == "mask",
        "factors": colored,
        "depth": placed or bool(lighting.get("AMBIENT_OCCLUSION")) or layout.topology.startswith("line"),
        "scale": shaded and "scale" in material.needs,
        "custom": "custom" in material.needs,
        "pivot": shadowed,
        "axis": shadowed and material.key.billboard == "upright",
        "ids": debug or (key.pass_key.kind is PassKind.DATA and not layout.topology.startswith("triangle")),
        "cluster_level": debug,
        "earlier": False,
        "barycentric": debug and key.pass_key.deindexed,
    }
    return {name for name in wanted if wanted[name] or name in reads}


def _recolors(key: PipelineKey) -> bool:
    return key.draw_state.vertex_layout.topology == "points" and "POINT_COLORS" in key.material.constants


def _is_round(key: PipelineKey) -> bool:
    quads = key.draw_state.vertex_layout.topology == "points" and bool(key.draw_state.flags & QUADS)
    return quads and "ROUND_POINTS" in key.material.constants


def _constants(key: PipelineKey, varyings: set[str]) -> Constants:
    pass_key, material, layout = key.pass_key, key.material, key.draw_state.vertex_layout
    faces = layout.topology.startswith("triangle")
    # A vertex function gets the same values in every pass, or the passes would not agree on depth.
    made = material.key.vertex_members
    return {
        "DRAW_MERGED": bool(key.draw_state.flags & MERGED_BATCH),
        "DEINDEXED": pass_key.deindexed,
        "VERTICES_PER_PRIMITIVE": _VERTICES_PER_PRIMITIVE[layout.topology],
        "ONLY_SIDE": key.side if key.only_side else -1,
        "FACES_EYE": material.billboard,
        "UPRIGHT": material.key.billboard == "upright",
        "IN_SHADOW_MAP": pass_key.kind is PassKind.SHADOW,
        "READS_EXTRAS": material.key.reads_extras,
        "SPRITE_SHEET": material.key.sprite_sheet,
        "VERTEX_FUNCTION": material.key.vertex is not None,
        "READS_NORMALS": layout.normals and "normal" in varyings | made,
        "READS_UV": layout.uv and "uv" in varyings | made,
        "HAS_COLORS": layout.colors and ("vertex_color" in varyings or "color" in made),
        "IS_CLOUD": layout.cloud,
        "POINT_COLORS": _recolors(key),
        "ROUND_POINTS": _is_round(key),
        "NUMBERED": pass_key.deindexed,
        "READS_UV1": "uv1" in varyings,
        "READS_COLORS": "vertex_color" in varyings,
        "READS_TANGENTS": "tangent" in varyings,
        "READS_TINT": "tint" in varyings,
        "MORPHED": layout.morphs,
        "SKIN_SETS": layout.skin_sets,
        "SHADED": faces,
        "LINES": layout.topology.startswith("line"),
        "HAIRLINE": not (faces or layout.cloud or key.draw_state.flags & QUADS),
        "TWO_SIDED": material.double_sided,
        "CUT_OUT": material.alpha_mode == "mask",
        "BLENDED": material.alpha_mode == "blend",
        "ADDITIVE": material.alpha_mode == "additive",
        "PREPASS": pass_key.kind is PassKind.PREPASS,
        "HALF_COUNTS": pass_key.kind is PassKind.DATA and material.alpha_mode == "blend",
        "NEEDS_ID": pass_key.kind is PassKind.DATA and not faces,
        "ENCODES_SRGB": pass_key.encode_srgb,
        "HDR": pass_key.hdr,
        # Alpha must be the same in every pass.
        "TEXTURE_BIAS": pass_key.texture_bias if material.alpha_mode == "opaque" else 0,
        "DEBUG_MODE": pass_key.debug_mode,
        "PEELED_LAYERS": pass_key.peeled_layers,
        "ANCHOR": pass_key.anchor,
        "ONLY_GROUP": next((n for n, name in enumerate(BLEND_GROUPS) if pass_key.blend_sums == (name,)), -1),
    }
