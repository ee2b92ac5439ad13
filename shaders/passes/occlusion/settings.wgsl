// What the passes of ambient occlusion share.
#include "screen.wgsl"
#include "occlusion_settings"

@group(0) @binding(0) var<uniform> occlusion: Occlusion;

fn texel_size_at(depth: f32) -> f32 {
    return occlusion.texel_size * mix(depth, 1.0, occlusion.orthographic);
}

// The slopes that are nearer to level, and level itself on a ridge.
fn gentler(a: vec2f, b: vec2f) -> vec2f {
    return clamp(a, min(b, vec2f()), max(b, vec2f()));
}
