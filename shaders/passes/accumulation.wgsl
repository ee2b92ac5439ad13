// Mixes one more sample into the mean of those before it.
#include "screen.wgsl"
#include "share"

@group(0) @binding(0) var<uniform> share: Share;
@group(0) @binding(1) var color: texture_2d<f32>;
@group(0) @binding(2) var sums: texture_2d<u32>;

struct Mean { @location(0) exact: vec4u, @location(1) rounded: vec4f }

@fragment
fn main(@builtin(position) position: vec4f) -> Mean {
    let before = bitcast<vec4f>(textureLoad(sums, vec2u(position.xy), 0));
    let mean = before + (textureLoad(color, vec2u(position.xy), 0) - before) * share.of_sample;
    return Mean(bitcast<vec4u>(mean), mean);
}
