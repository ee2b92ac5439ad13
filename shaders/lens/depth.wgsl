// The depth at which each pixel's own ray meets the plane of the triangle in the nearest texel.
#include "lens/sampling.wgsl"

// The tangent of the steepest view of a plane that is trusted without a second texel on it.
const STEEPEST = 4.0;

// A sliver that is seen edge on would carry the point far beyond its own end.
fn limited(slope: f32, texel: vec2i, along: vec2i, depth: f32) -> f32 {
    let beside = vec2f(depth_at(texel + along), depth_at(texel - along));
    let found = (depth / max(beside, vec2f(1e-30)) - 1.0) * vec2f(1.0, -1.0);
    let confirmed = any(abs(found - slope) < vec2f(0.25 * abs(slope)));
    return select(clamp(slope, -STEEPEST / warp.focal, STEEPEST / warp.focal), slope, confirmed);
}

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4u {
    let ray = ray_at(vec2i(position.xy));
    let place = place_of(ray);
    if !is_in_tile(place) || !is_owned(ray) {
        discard;
    }
    let texel = chosen_texel(vec2i(position.xy), place.xy);
    let depth = depth_at(texel);
    // One over depth is linear across a plane.
    let slope = unpack2x16float(select(slope_at(texel), 0u, slope_at(texel) == HAIRLINE));
    let trusted = vec2f(limited(slope.x, texel, vec2i(1, 0), depth), limited(slope.y, texel, vec2i(0, 1), depth));
    let nearer = max(1.0 + dot(trusted, fract(place.xy) - 0.5), 0.25);
    return vec4u(bitcast<u32>(depth / (nearer * place.z)), 0u, 0u, 0u);
}
