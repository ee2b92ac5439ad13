// Lays the whole image's glow over the picture, which may be a tile.
#include "effects/effect.wgsl"

@group(0) @binding(13) var glow: texture_2d<f32>;
@group(0) @binding(14) var smooth_sampler: sampler;

fn effect(pixel: vec2i) -> vec4f {
    let uv = (vec2f(pixel) + 0.5 + given.tile_origin) / given.image_size;
    // It fills what is left below white, so nothing clips, and over transparency it brings its own alpha.
    let share = 1.0 - exp(-textureSampleLevel(glow, smooth_sampler, uv, 0.0).rgb);
    return from_linear(mix(to_linear(color_at(pixel)), vec4f(1.0), vec4f(share, max(share.r, max(share.g, share.b)))));
}
