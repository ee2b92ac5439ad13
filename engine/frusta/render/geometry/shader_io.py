"""The two pieces of the draw shaders that constants cannot vary: which varyings there are, and which outputs."""

from collections.abc import Sequence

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
}
_FLAT = {"factors": "vec4u", "alpha_cutoff": "f32", "tint": "vec2u", "scale": "f32", "ids": "vec4u", "part": "u32"}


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


def targets_wgsl(outputs: Sequence[tuple[str, str]], writes_depth: bool) -> str:
    """Return the include "targets", which writes some (type, field) pairs of the shader's struct Outputs."""
    members = [f"@location({index}) target{index}: {kind}" for index, (kind, _) in enumerate(outputs)]
    values = [f"outputs.{field}" for _, field in outputs]
    if writes_depth:
        members.append("@builtin(frag_depth) z: f32")
        values.append("outputs.z")
    return (
        f"struct Targets {{ {', '.join(members)} }}\n"
        f"fn pack_targets(outputs: Outputs) -> Targets {{ return Targets({', '.join(values)}); }}\n"
    )
