// Copies a one-channel image into the alpha of a target whose other channels are masked.

#include "screen.wgsl"

@group(0) @binding(0) var source: texture_2d<f32>;

@fragment
fn set_alpha(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return textureLoad(source, vec2u(pixel.xy), 0).rrrr;
}
