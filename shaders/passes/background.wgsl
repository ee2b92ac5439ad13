// An image over the background colour, without exposure or tone mapping.
#include "screen.wgsl"
#include "srgb.wgsl"
#include "placement"

override SUPERSAMPLES: u32 = 1u;
override DECODES_SRGB: bool = false;
override ENCODES_SRGB: bool = false;
override STRAIGHT: bool = false;

@group(0) @binding(0) var<uniform> placement: Placement;
@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var image_sampler: sampler;

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    // All samples of a pixel read its centre, so anti-aliasing does not blur the image.
    let centre = vec2f(vec2u(position.xy) / SUPERSAMPLES % placement.pitch) + 0.5;
    let texel = textureSampleLevel(image, image_sampler, placement.uv_origin + centre * placement.uv_step, placement.level);
    let linear = select(texel.rgb, linear_from_srgb(texel.rgb), DECODES_SRGB);
    let behind = placement.behind;
    var c = mix(vec4f(behind.rgb * behind.a, behind.a), vec4f(linear, 1.0), texel.a);
    if STRAIGHT {
        c = vec4f(select(behind.rgb, c.rgb / c.a, c.a > 0.0), c.a);
    }
    return vec4f(select(c.rgb, srgb_from_linear(c.rgb), ENCODES_SRGB), c.a);
}
