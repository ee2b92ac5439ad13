// What the passes of ambient occlusion share.
#include "screen.wgsl"
#include "occlusion_settings"

@group(0) @binding(0) var<uniform> occlusion: Occlusion;

fn texel_size_at(depth: f32) -> f32 {
    return occlusion.texel_size * mix(depth, 1.0, occlusion.orthographic);
}
