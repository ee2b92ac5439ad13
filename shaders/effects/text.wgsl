// Lays the labels over the finished picture. They are mixed as encoded colours, as text is everywhere: in linear
// light, bright letters would look bold and dark ones thin.
#include "effects/effect.wgsl"

@group(0) @binding(13) var text_layer: texture_2d<f32>;

fn effect(pixel: vec2i) -> vec4f {
    let text = textureLoad(text_layer, pixel, 0);
    let behind = color_at(pixel);
    let sum = text + (1.0 - text.a) * vec4f(behind.rgb * behind.a, behind.a);
    return select(behind, vec4f(sum.rgb / sum.a, sum.a), text.a > 0.0);
}
