// A lens's depth as reversed Z, for the host.
#include "screen.wgsl"
#include "warp"

@group(0) @binding(0) var<storage, read> warp: Warp;
@group(0) @binding(1) var source: texture_2d<u32>;

@fragment
fn main(@builtin(position) position: vec4f) -> @builtin(frag_depth) f32 {
    let depth = bitcast<f32>(textureLoad(source, vec2i(position.xy), 0).x);
    return select(0.0, saturate((warp.near / depth - warp.near_over_far) / (1.0 - warp.near_over_far)), depth > 0.0);
}
