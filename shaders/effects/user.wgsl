// Runs a user's effect. Its pixels are those of the whole image, of which the textures may hold a tile.
#include "passes/present.wgsl"
#include "user_effect"

struct Given { tile_origin: vec2f, image_size: vec2f, values: array<vec4f, MOST_PARAMS> }

fn image_size() -> vec2i {
    return vec2i(given.image_size);
}

fn in_tile(pixel: vec2i) -> vec2i {
    let inside = clamp(pixel, vec2i(), image_size() - 1) - vec2i(given.tile_origin);
    return clamp(inside, vec2i(), vec2i(textureDimensions(color)) - 1);
}

fn color_at(pixel: vec2i) -> vec4f {
    return textureLoad(color, in_tile(pixel), 0);
}

@fragment
fn main(@builtin(position) position: vec4f) -> Presented {
    let pixel = vec2u(position.xy) - present.origin;
    let c = saturate(run_effect(vec2i(pixel) + vec2i(given.tile_origin)));
    return presented(vec4f(select(linear_from_srgb(c.rgb), c.rgb, ENCODES_SRGB), c.a), pixel);
}
