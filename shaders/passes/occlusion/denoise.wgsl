// Averages the horizons over one period of their pattern, among the texels that lie on the same surface.
#include "passes/occlusion/settings.wgsl"
#include "shading/occlusion.wgsl"

@group(0) @binding(1) var noisy: texture_2d<u32>;

fn noisy_at(texel: vec2i) -> vec2u {
    let inside = clamp(texel, vec2i(), vec2i(textureDimensions(noisy)) - 1);
    return select(vec2u(bitcast<u32>(3e38), 0u), textureLoad(noisy, inside, 0).xy, all(inside == texel));
}

fn gentler_slope(texel: vec2i, step: vec2i, depth: f32) -> f32 {
    let ahead = bitcast<f32>(noisy_at(texel + step).x) - depth;
    let behind = depth - bitcast<f32>(noisy_at(texel - step).x);
    let slope = select(behind, ahead, abs(ahead) < abs(behind));
    return select(0.0, slope, abs(slope) < 1e37);
}

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let texel = vec2i(position.xy);
    let depth = bitcast<f32>(noisy_at(texel).x);
    if depth > 1e38 {
        return vec4f(OPEN, 65000.0);
    }
    let slope = vec2f(gentler_slope(texel, vec2i(1, 0), depth), gentler_slope(texel, vec2i(0, 1), depth));
    let tolerance = 4.0 * texel_size_at(depth) + abs(slope.x) + abs(slope.y);
    var sum = vec4f();
    for (var y = -2; y <= 2; y++) {
        for (var x = -2; x <= 2; x++) {
            let other = noisy_at(texel + vec2i(x, y));
            let error = abs(bitcast<f32>(other.x) - depth - dot(slope, vec2f(vec2i(x, y))));
            let weight = select(1.0, 0.5, abs(x) == 2) * select(1.0, 0.5, abs(y) == 2) * f32(error <= tolerance);
            sum += weight * vec4f(unpack4x8unorm(other.y).xyz, 1.0);
        }
    }
    let mean = 2.0 * sum.xyz / sum.w;
    return vec4f(saturate(1.0 - mean.x), mean.y, saturate(1.0 - mean.z), clamp(depth * occlusion.depth_scale, -65000.0, 65000.0));
}
