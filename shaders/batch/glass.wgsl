// One level of the pyramid behind glass, as in shading/transmission.wgsl, for each cell of an atlas.
#include "screen.wgsl"
#include "batch_layouts"

// False: copy the picture. True: halve the level above.
override HALVE: bool = false;

@group(0) @binding(0) var<uniform> grid: Grid; // the source's
@group(0) @binding(1) var smooth_sampler: sampler;
@group(0) @binding(2) var source: texture_2d<f32>;

fn tap(corner: vec2f, at: vec2f) -> vec4f {
    let within = clamp(at, vec2f(0.5), vec2f(grid.size) - 0.5);
    return textureSampleLevel(source, smooth_sampler, (corner + within) / vec2f(textureDimensions(source)), 0.0);
}

@fragment
fn fill(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    if !HALVE {
        return textureLoad(source, vec2u(pixel.xy), 0);
    }
    let corner = vec2f(vec2u(2.0 * pixel.xy) / grid.pitch * grid.pitch);
    let at = 2.0 * pixel.xy - corner;
    let a = vec2f(0.75, 0.75);
    let b = vec2f(0.75, -0.75);
    return 0.25 * (tap(corner, at + a) + tap(corner, at - a) + tap(corner, at + b) + tap(corner, at - b));
}
