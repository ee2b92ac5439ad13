// One level of the pyramid behind glass. The picture fills the top left of a texture that may be larger.

#include "screen.wgsl"
#include "shading/lighting.wgsl"

// False: copy the picture. True: halve the level above.
override HALVE: bool = false;
// How many of the picture's pixels are averaged for the copy, on each axis.
override REDUCTION: i32 = 1;

@group(0) @binding(0) var<uniform> lighting: Lighting;
@group(0) @binding(1) var smooth_sampler: sampler;
@group(0) @binding(2) var source: texture_2d<f32>;

fn tap(at: vec2f, used: vec2f, size: vec2f) -> vec4f {
    return textureSampleLevel(source, smooth_sampler, clamp(at, vec2f(0.5), used - 0.5) / size, 0.0);
}

@fragment
fn fill(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    if !HALVE {
        let corner = vec2i(min(pixel.xy, lighting.behind_size - 0.5)) * REDUCTION - vec2i(lighting.tile_origin);
        var sum = vec4f();
        for (var index = 0; index < REDUCTION * REDUCTION; index++) {
            let at = corner + vec2i(index % REDUCTION, index / REDUCTION);
            sum += textureLoad(source, min(at, vec2i(lighting.view_size) - 1), 0);
        }
        return sum / f32(REDUCTION * REDUCTION);
    }
    // The weights are 1 3 3 1 on each axis. A texel past the picture repeats its edge.
    let size = vec2f(textureDimensions(source));
    let used = ceil(lighting.behind_size * lighting.behind_texel * size);
    let at = 2.0 * min(pixel.xy, ceil(used / 2.0) - 0.5);
    let a = vec2f(0.75, 0.75);
    let b = vec2f(0.75, -0.75);
    return 0.25 * (tap(at + a, used, size) + tap(at - a, used, size) + tap(at + b, used, size) + tap(at - b, used, size));
}
