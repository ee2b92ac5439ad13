"""The two pieces of the draw shaders that constants cannot vary: which varyings there are, and which outputs."""

from frusta.formats.outputs import OUTPUTS
from frusta.render.geometry.pass_key import PassKey, PassKind

_SMOOTH = {
    "position": "vec3f",
    "to_eye": "vec3f",
    "normal": "vec3f",
    "tangent": "vec4f",
    "uv": "vec2f",
    "uv1": "vec2f",
    "vertex_color": "vec4f",
    "depth": "f32",
    "barycentric": "vec2f",
    "corner": "vec2f",
    "earlier": "vec4f",
    "pivot": "vec4f",
}
_FLAT = {
    "factors": "vec4u",
    "alpha_cutoff": "f32",
    "tint": "vec2u",
    "scale": "f32",
    "custom": "vec4f",
    "axis": "vec3f",
    "ids": "vec4u",
    "cluster_level": "u32",
    "member": "u32",
    "plane": "u32",
}


def varyings_wgsl(names: set[str]) -> str:
    """Return the include "varyings", which carries these fields of Vertex to the fragment stage."""
    types = {name: kind for name, kind in (_SMOOTH | _FLAT).items() if name in names}
    members = "".join(
        f"@location({location}) {'@interpolate(flat) ' * (name in _FLAT)}{name}: {kind}, "
        for location, (name, kind) in enumerate(types.items())
    )
    fields = ["clip", *types]
    return (
        f"struct Varyings {{ @builtin(position) @invariant clip: vec4f, {members} }}\n"
        f"fn pack_varyings(v: Vertex) -> Varyings {{ return Varyings({', '.join(f'v.{f}' for f in fields)}); }}\n"
        "fn unpack_varyings(given: Varyings) -> Vertex {\n"
        f"    var v: Vertex; {' '.join(f'v.{f} = given.{f};' for f in fields)} return v;\n}}\n"
    )


def targets_wgsl(key: PassKey, writes_depth: bool) -> str:
    """Return the include "targets": the fragment stage's result, and `pack_targets`, which fills it."""
    if key.kind is PassKind.BLEND:
        parameters = "front: vec4f, rest: vec4f, near: vec4f, additive: vec4f, light_through: vec4f, v: Vertex"
        written = [("vec4f", name) for name in key.blend_sums]
    else:
        parameters = "color: vec4f, v: Vertex, f: Fragment, s: Surface"
        written = [("vec4f", "color")] * bool(key.color_format) + [_as_bits(name) for name in key.data]
    members = [f"@location({index}) target{index}: {kind}" for index, (kind, _) in enumerate(written)]
    values = [value for _, value in written]
    if writes_depth:
        members.append("@builtin(frag_depth) z: f32")
        values.append("v.clip.z")
    return (
        f"struct Targets {{ {', '.join(members)} }}\n"
        f"fn pack_targets({parameters}) -> Targets {{ return Targets({', '.join(values)}); }}\n"
    )


def _as_bits(name: str) -> tuple[str, str]:
    """Return the type of a data output's target, and the expression for its value."""
    output = OUTPUTS[name]
    if output.channels == 1:
        return "u32", f"bitcast<u32>({output.wgsl})"
    return "vec4u", f"bitcast<vec4u>(vec4({output.wgsl}{', 0' * (4 - output.channels)}))"
