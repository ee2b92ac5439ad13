// The environment, drawn behind everything.

#include "screen.wgsl"
#include "srgb.wgsl"
#include "shading/backdrop_ray.wgsl"
#include "shading/lighting.wgsl"
#include "shading/panorama.wgsl"
#include "shading/tone_map.wgsl"

override ENCODE_SRGB: bool = false;
// A user's image is shown at its own resolution, not the cube's.
override PANORAMA: bool = false;

@group(0) @binding(0) var<uniform> lighting: Lighting;
@group(0) @binding(1) var smooth_sampler: sampler;
@group(0) @binding(2) var environment_cube: texture_cube<f32>;
@group(0) @binding(3) var panorama_sampler: sampler;
@group(0) @binding(4) var panorama: texture_2d<f32>;

@fragment
fn backdrop(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let direction = backdrop_ray(pixel.xy);
    var light: vec3f;
    if PANORAMA {
        light = textureSampleLevel(panorama, panorama_sampler, panorama_uv(direction), 0.0).rgb;
    } else {
        light = textureSampleLevel(environment_cube, smooth_sampler, direction, 0.0).rgb;
    }
    var color = tone_map(light * lighting.backdrop_gain);
    if ENCODE_SRGB {
        color = srgb_from_linear(color);
    }
    return vec4f(color, 1.0);
}
