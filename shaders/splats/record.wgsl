// Reading what project.wgsl wrote, once it is sorted. A splat's *rank* is its place from near to far.
#include "layouts"
#include "splat_layouts"
#include "splats/color.wgsl"

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> splat_view: SplatView;
@group(0) @binding(2) var<storage> pairs: array<vec2u>; // by rank: key, record
// The centre and the major axis, in pixels. An axis is one standard deviation long.
@group(0) @binding(3) var<storage> ellipses: array<vec4f>;
// Colour and opacity as halves; depth; the minor axis's length as a half, and the normal.
@group(0) @binding(4) var<storage> looks: array<vec4u>;

fn color_of(look: vec4u) -> vec4f {
    return vec4f(unpack2x16float(look.x), unpack2x16float(look.y));
}

// The depth buffer's value for a distance along the view axis.
fn buffer_depth(depth: f32) -> f32 {
    let d = view.depth_decode;
    return saturate(select(d.x / depth - d.y, (depth - d.y) / d.x, view.orthographic != 0u));
}

// In world axes, about the eye.
fn position_at(pixel: vec2f, depth: f32) -> vec3f {
    let ray = (splat_view.ray_from_pixel * vec3f(pixel, 1.0)).xyz;
    return select(ray * depth, ray - view.back * depth, view.orthographic != 0u);
}
