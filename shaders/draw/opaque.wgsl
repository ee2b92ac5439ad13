// Surfaces that write depth: their colour, their data outputs, or both. "targets" keeps what was asked for.
#include "draw/fragment.wgsl"
#include "srgb.wgsl"
#include "shading"
#include "targets"

override ENCODES_SRGB: bool = false;
// In data outputs, a blended surface counts where it is at least half opaque.
override HALF_COUNTS: bool = false;
// Debug lines have no id, and no place in data outputs.
override NEEDS_ID: bool = false;

struct Outputs { color: vec4f, depth: f32, ids: vec4u, normal: vec4f, albedo: vec4f }

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Targets {
    let v = unpack_varyings(varyings);
    let f = fragment_of(v, front_facing);
    let s = surface_of(f);
    var color = color_of(s, f, v);
    if (CUT_OUT && s.base_color.a < alpha_cutoff(f)) || (HALF_COUNTS && s.base_color.a < 0.5) || (NEEDS_ID && v.ids.x == 0u) {
        discard;
    }
    color = select(vec4f(min(color.rgb, vec3f(65000.0)), color.a), vec4f(srgb_from_linear(color.rgb), color.a), ENCODES_SRGB);

    // From the depth buffer's value, so that surfaces that tie there give the same depth.
    let z = v.clip.z;
    let depth = select(view.depth_decode.x / (z + view.depth_decode.y), view.depth_decode.x * z + view.depth_decode.y, view.orthographic != 0u);
    return pack_targets(Outputs(color, depth, v.ids, vec4f(f.normal, 0.0), vec4f(s.base_color.rgb, 0.0)));
}
