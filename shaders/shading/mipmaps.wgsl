// One mip level from the one above, by the exact area that each texel covers. sRGB formats average in linear light.

#include "screen.wgsl"

// Weigh colours by alpha, so that the colour of a hole does not bleed into its edge.
override WEIGH_BY_ALPHA: bool = false;

@group(0) @binding(0) var source: texture_2d<f32>;

@fragment
fn reduce(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let size = textureDimensions(source);
    let ratio = vec2f(size) / vec2f(max(size / 2u, vec2u(1u)));
    let low = floor(pixel.xy) * ratio;
    let first = 2u * vec2u(pixel.xy);
    let count = min(2u + (size & vec2u(1u)), size);
    var sum = vec4f();
    var total = vec2f();
    for (var y = 0u; y < count.y; y++) {
        for (var x = 0u; x < count.x; x++) {
            let at = first + vec2u(x, y);
            let overlap = saturate(min(vec2f(at) + 1.0, low + ratio) - max(vec2f(at), low));
            let texel = textureLoad(source, at, 0);
            let weights = overlap.x * overlap.y * vec2f(select(1.0, texel.a + 1e-4, WEIGH_BY_ALPHA), 1.0);
            sum += texel * weights.xxxy;
            total += weights;
        }
    }
    return sum / total.xxxy;
}
