// Adds up blended surfaces in any order. Within the peeled layers a fragment's weight is exactly the light that
// reaches the eye from it; behind them, colours are averaged (McGuire and Bavoil, "Weighted blended OIT").
#include "draw/fragment.wgsl"
#include "draw/layers.wgsl"
#include "look/shade.wgsl"

struct Sums {
    @location(0) front: vec4f,
    @location(1) rest: vec4f,
    @location(2) hidden: vec2f, // blended into the share of light that the front and the rest let through
}

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Sums {
    let v = unpack_varyings(varyings);
    let f = fragment_of(v, front_facing);
    let s = surface_of(f);
    let alpha = saturate(s.base_color.a);
    let weighted = vec4f(min(shade(s, f), vec3f(65000.0)), 1.0) * alpha;

    var through = 1.0;
    for (var index = 0u; index < view.peel_layers; index++) {
        let layer = textureLoad(peeled, vec2u(f.pixel), index, 0).xy;
        if !is_behind(v.clip.z, layer.x) {
            // Never quite zero: at a multisampled edge this may be the only layer in some samples.
            return Sums(weighted * max(through, 1e-3), vec4f(), vec2f(alpha, 0.0));
        }
        through *= 1.0 - layer.y;
    }
    return Sums(vec4f(), weighted, vec2f(0.0, alpha));
}
