// The second half of the denoising, which writes the occlusion map.
#include "passes/occlusion/denoise.wgsl"

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let hidden = averaged(vec2i(position.xy), vec2i(0, 1));
    let sum = hidden.near + hidden.far;
    let depth = clamp(min(hidden.depth, 1e30) * occlusion.depth_scale, -65000.0, 65000.0);
    return vec4f(saturate(1.0 - sum.x), sum.y, saturate(1.0 - sum.z), depth);
}
