// The first half of the denoising.
#include "passes/occlusion/denoise.wgsl"

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4u {
    return pack_hidden(averaged(vec2i(position.xy), vec2i(1, 0)));
}
