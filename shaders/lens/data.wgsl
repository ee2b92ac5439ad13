// Copies the bits of the texel that each pixel's ray meets.
#include "lens/sampling.wgsl"

@group(0) @binding(4) var source: texture_2d<u32>;

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4u {
    let ray = ray_at(vec2i(position.xy));
    let place = place_of(ray);
    if !is_in_tile(place) || !is_owned(ray) {
        discard;
    }
    return textureLoad(source, in_texture(chosen_texel(vec2i(position.xy), place.xy), textureDimensions(source)), 0);
}
