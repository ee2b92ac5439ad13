// Keeps the bin in which a pixel's opacity passes a half.
#include "screen.wgsl"
#include "splat_layouts"
#include "splats/search.wgsl"

const HALF_OPAQUE = 0.69314718; // as an optical depth

@group(0) @binding(0) var bins0: texture_2d<f32>; // unfilterable
@group(0) @binding(1) var bins1: texture_2d<f32>; // unfilterable
@group(0) @binding(2) var bins2: texture_2d<f32>; // unfilterable
@group(0) @binding(3) var bins3: texture_2d<f32>; // unfilterable
@group(0) @binding(6) var<uniform> level: vec4u;

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec2u {
    let pixel = vec2u(position.xy);
    let before = textureLoad(found, pixel, 0).xy;
    var bins = array(textureLoad(bins0, pixel, 0), textureLoad(bins1, pixel, 0), textureLoad(bins2, pixel, 0), textureLoad(bins3, pixel, 0));
    var sum = bitcast<f32>(before.y);
    var after = before;
    for (var bin = 0u; bin < BINS; bin++) {
        let thickness = bins[bin / 4u][bin % 4u];
        if thickness > 0.0 && sum < HALF_OPAQUE {
            after = vec2u((before.x + (bin << level.x)) | FOUND, bitcast<u32>(sum));
        }
        sum += thickness;
    }
    // Where rounding leaves the sum short of what the step before found, the last splat is taken.
    return select(before, after, sum >= HALF_OPAQUE || before.x >= FOUND);
}
