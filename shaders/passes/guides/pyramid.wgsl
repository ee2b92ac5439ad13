// Shows a level of the depth pyramid, in a colour that cycles with the logarithm of distance.
#include "screen.wgsl"
#include "layouts"
#include "guide"
#include "passes/guides/ink.wgsl"

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> guide: Guide;
@group(0) @binding(2) var<storage> pyramid: array<f32>;

@fragment
fn main(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let place = view.pyramid[guide.level];
    let texel = (vec2u(pixel.xy) / PYRAMID_BLOCK_PX) >> vec2u(guide.level);
    let z = pyramid[place.x + texel.y * place.y + texel.x];
    let phase = select(-0.2 * log2(z), z, view.orthographic != 0u);
    let color = pow(0.55 + 0.45 * cos(6.2832 * (phase + vec3f(0.0, 0.67, 0.33))), vec3f(2.2));
    return ink(select(vec3f(), color, z > 0.0), 1.0);
}
