// What every effect includes. The includer defines `fn effect(pixel: vec2i) -> vec4f`.
// Colours, both read and returned, are sRGB with straight alpha.
#include "passes/present.wgsl"
#include "effects/tile.wgsl"

// Beyond the picture's edge, the nearest pixel's.
fn color_at(pixel: vec2i) -> vec4f {
    return textureLoad(color, in_image(pixel), 0);
}

// Colours are mixed as premultiplied linear light.
fn to_linear(c: vec4f) -> vec4f {
    return vec4f(linear_from_srgb(c.rgb) * c.a, c.a);
}

fn from_linear(c: vec4f) -> vec4f {
    return vec4f(srgb_from_linear(unpremultiplied(c)), c.a);
}

@fragment
fn main(@builtin(position) position: vec4f) -> Presented {
    let pixel = vec2u(position.xy) - present.origin;
    var c = effect(vec2i(pixel));
    if !ENCODES_SRGB {
        c = vec4f(linear_from_srgb(c.rgb), c.a);
    }
    return presented(c, pixel);
}
