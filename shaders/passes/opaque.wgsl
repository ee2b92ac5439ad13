// Surfaces that write depth: their colour, their data outputs, or both. "targets" keeps what was asked for.
#include "geometry/fragment.wgsl"
#include "srgb.wgsl"
#include "shading"
#include "targets"

override ENCODES_SRGB: bool = false;
// In data outputs, a blended surface counts where it is at least half opaque.
override HALF_COUNTS: bool = false;
// Debug lines have no id, and no place in data outputs.
override NEEDS_ID: bool = false;
// The mere presence of a discard turns early depth testing off.
override MAY_DISCARD: bool = false;

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Targets {
    let v = vertex_of(varyings);
    let f = fragment_of(v, front_facing);
    let s = surface_of(f);
    var color = color_of(s, f, v);
    if MAY_DISCARD {
        let alpha = s.base_color.a;
        if (CUT_OUT && alpha < alpha_cutoff(f)) || (HALF_COUNTS && alpha < 0.5) || (NEEDS_ID && v.ids.x == 0u) || is_too_far(v) {
            discard;
        }
    }
    color = select(vec4f(min(color.rgb, vec3f(65000.0)), color.a), vec4f(srgb_from_linear(color.rgb), color.a), ENCODES_SRGB);
    return pack_targets(color, v, f, s);
}
