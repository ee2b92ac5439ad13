// The second half of the denoising, which writes the occlusion map.
#include "passes/occlusion/denoise.wgsl"
#include "shading/occlusion.wgsl"

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let hidden = averaged(vec2i(position.xy), vec2i(0, 1));
    let sum = hidden.near + hidden.far;
    let phase = depth_phase(hidden.depth, occlusion.orthographic != 0.0, occlusion.horizons_turns);
    let seen = vec3f(saturate(1.0 - sum.x), sum.y, saturate(1.0 - sum.z));
    return select(vec4f(), occlusion_texel(seen, phase), hidden.depth < NOTHING);
}
