// Adds each splat's optical depth to its bin, among the ranks that a pixel has left.
#include "splats/quad.wgsl"
#include "splats/search.wgsl"

@group(0) @binding(6) var<uniform> level: vec4u; // a bin has 1 << x ranks

struct Bins {
    @location(0) first: vec4f,
    @location(1) second: vec4f,
    @location(2) third: vec4f,
    @location(3) fourth: vec4f,
}

@fragment
fn fragment_main(quad: Quad) -> Bins {
    let bin = (quad.rank - (textureLoad(found, vec2u(quad.clip.xy), 0).x & ~FOUND)) >> level.x;
    let thickness = -log(1.0 - opacity_at(quad));
    if bin >= BINS || thickness <= 0.0 {
        discard;
    }
    let lanes = thickness * vec4f(vec4u(bin % 4u) == vec4u(0u, 1u, 2u, 3u));
    return Bins(lanes * f32(bin / 4u == 0u), lanes * f32(bin / 4u == 1u), lanes * f32(bin / 4u == 2u), lanes * f32(bin / 4u == 3u));
}
