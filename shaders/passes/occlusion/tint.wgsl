// How the colour of the light that arrives differs from that in the open: where a sunset is hidden, shade is blue.
// `sums` has red and blue with shadows, then without. Green follows from the luminance, which probes.wgsl has summed.
#include "passes/occlusion/probe.wgsl"

@group(0) @binding(7) var luminance_sums: texture_2d<u32>;

fn with_green(red_blue: vec2f, luminance: f32) -> vec3f {
    return vec3f(red_blue.x, max(luminance - dot(red_blue, vec2f(0.2126, 0.0722)), 0.0) / 0.7152, red_blue.y);
}

@fragment
fn main(@builtin(position) position: vec4f) -> Probed {
    let texel = vec2i(position.xy);
    let z = z_at(texel);
    var total = bitcast<vec4f>(textureLoad(sums, texel, 0));
    if z > 0.0 {
        let p = surface_at(texel, z);
        let normal = normal_at(texel);
        for (var probe = 0u; probe < PROBES; probe++) {
            let found = probe_at(probe, p, normal);
            let weights = occlusion.probe_colors[probe].rb * (occlusion.probe_weights[probe].x * found.x);
            total += vec4f(weights * found.y, weights);
        }
    }
    let luminance = bitcast<vec4f>(textureLoad(luminance_sums, texel, 0)).xz;
    // White light is added to both, so that the colour of the first few probes to arrive does not take over.
    let white = occlusion.horizons_weight + 0.5;
    let open = (with_green(total.zw, luminance.y) + white) / (luminance.y + white);
    let seen = (with_green(total.xy, luminance.x) + white * open) / (luminance.x + white);
    return Probed(bitcast<vec4u>(total), vec4f(seen / open, 1.0));
}
