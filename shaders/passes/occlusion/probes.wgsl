// Adds the probes' light to each pixel's sums, with shadows and without. Their ratio is what the pixel sees of the
// environment, and has no noise where nothing is hidden (Heitz et al. 2018).
#include "passes/occlusion/surface.wgsl"
#include "shading/lighting.wgsl"
#include "shading/shadows.wgsl"
#include "shading/occlusion.wgsl"

// Among the suns that have shadow maps.
override FIRST_PROBE: u32 = 0u;
override PROBES: u32 = 1u;

@group(0) @binding(2) var<uniform> lighting: Lighting;
@group(0) @binding(3) var shadow_sampler: sampler_comparison;
@group(0) @binding(4) var shadow_atlas: texture_depth_2d;
@group(0) @binding(5) var local_lights: texture_2d<f32>; // unfilterable
@group(0) @binding(6) var horizons: texture_2d<f32>;
// The light that arrives and the bounce, then the weights that they are to be divided by.
@group(0) @binding(7) var sums: texture_2d<u32>;

// What shadows.wgsl reads of a fragment.
struct Fragment { position: vec3f, normal: vec3f, lod: vec2f }

struct Probed { @location(0) sums: vec4u, @location(1) map: vec4f }

@fragment
fn main(@builtin(position) position: vec4f) -> Probed {
    let texel = vec2i(position.xy);
    let z = z_at(texel);
    var total = bitcast<vec4f>(textureLoad(sums, texel, 0));
    if z <= 0.0 {
        return Probed(bitcast<vec4u>(total), vec4f(OPEN, 65000.0));
    }
    let p = point_at(texel, z);
    for (var probe = 0u; probe < PROBES; probe++) {
        let l = occlusion.to_probes[probe].xyz;
        let weights = occlusion.probe_weights[probe].xy * max(dot(p.normal, l), 0.0);
        let lit = sun_shadow(FIRST_PROBE + probe, l, Fragment(p.position, p.normal, vec2f(1.0)));
        total += vec4f(weights * vec2f(lit, (1.0 - lit) * occlusion.probe_weights[probe].z), weights);
    }

    let depth = dot(p.position, occlusion.view_axis);
    let place = occlusion.horizons_from_pixel;
    let slack = texel_size_at(depth) / (place.x * max(dot(p.normal, p.to_eye), 0.1));
    let scaled = vec2f(depth, slack) * occlusion.depth_scale;
    let guess = read_occlusion(horizons, occlusion.horizons_size, position.xy * place.xy + place.zw, scaled.x, vec2f(), scaled.y);
    let seen = (total.xy + guess.xy * occlusion.horizons_weight) / (total.zw + occlusion.horizons_weight);
    // What the horizons missed, such as a roof outside the picture, hides reflections too.
    return Probed(bitcast<vec4u>(total), vec4f(seen, guess.z * min(open_share(seen) / open_share(guess.xy), 1.0), clamp(scaled.x, -65000.0, 65000.0)));
}
