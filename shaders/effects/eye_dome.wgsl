// Darkens a pixel by how far its neighbours rise towards the eye, which shows the shape of what has no normals
// (eye-dome lighting, after Boucheny). The rise is a slope, so the look depends on neither units nor resolution.
#include "effects/effect.wgsl"

// Beyond this, a step in depth outlines no more darkly.
const STEEPEST = 12.0;

// Zero where nothing is.
fn depth_at(pixel: vec2i) -> f32 {
    return bitcast<f32>(textureLoad(depth_texture, in_image(pixel), 0).x);
}

fn rise(pixel: vec2i, depth: f32, offset: vec2i) -> f32 {
    let span = length(vec2f(offset)) * select(depth, 1.0, given.orthographic != 0.0) / given.pixels_per_unit;
    let near = vec2f(depth_at(pixel + offset), depth_at(pixel - offset));
    let slopes = select(clamp((depth - near) / span, vec2f(), vec2f(STEEPEST)), vec2f(), near == vec2f());
    return slopes.x + slopes.y;
}

fn effect(pixel: vec2i) -> vec4f {
    let c = color_at(pixel);
    let depth = depth_at(pixel);
    let total = rise(pixel, depth, vec2i(2, 0)) + rise(pixel, depth, vec2i(0, 2)) + rise(pixel, depth, vec2i(1, 1)) + rise(pixel, depth, vec2i(1, -1));
    return vec4f(c.rgb * select(exp(-0.025 * given.strength * total), 1.0, depth == 0.0), c.a);
}
