// Adds the probes' light to each pixel's sums, with shadows and without. Their ratio is what the pixel sees of the
// environment, and has no noise where nothing is hidden (Heitz et al. 2018).
// `sums` has the light that arrives and the bounce, then the weights that they are to be divided by.
#include "passes/occlusion/probe.wgsl"
#include "shading/occlusion.wgsl"

@group(0) @binding(7) var horizons: texture_2d<f32>;

@fragment
fn main(@builtin(position) position: vec4f) -> Probed {
    let texel = vec2i(position.xy);
    let z = z_at(texel);
    var total = bitcast<vec4f>(textureLoad(sums, texel, 0));
    if z <= 0.0 {
        return Probed(bitcast<vec4u>(total), vec4f());
    }
    let p = surface_at(texel, z);
    let normal = normal_at(texel);
    for (var probe = 0u; probe < PROBES; probe++) {
        let found = probe_at(probe, p, normal);
        let weights = occlusion.probe_weights[probe].xy * found.x;
        total += vec4f(weights * vec2f(found.y, (1.0 - found.y) * occlusion.probe_weights[probe].z), weights);
    }

    let depth = dot(p.position, occlusion.view_axis);
    let place = occlusion.horizons_from_pixel;
    let orthographic = occlusion.orthographic != 0.0;
    let phase = depth_phase(depth, orthographic, occlusion.horizons_turns);
    let slack = occlusion.horizons_turns.y / max(dot(p.normal, p.to_eye), 0.1);
    let guess = read_occlusion(horizons, occlusion.horizons_size, position.xy * place.xy + place.zw, phase, vec2f(), slack);
    let seen = (total.xy + guess.xy * occlusion.horizons_weight) / (total.zw + occlusion.horizons_weight);
    // What the horizons missed, such as a roof outside the picture, hides reflections too.
    let mirrored = guess.z * min(open_share(seen) / open_share(guess.xy), 1.0);
    return Probed(bitcast<vec4u>(total), occlusion_texel(vec3f(seen, mirrored), depth_phase(depth, orthographic, occlusion.probed_turns)));
}
