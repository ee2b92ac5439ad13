// Adds up blended surfaces in any order. Within the peeled layers a fragment's weight is exactly the light that
// reaches the eye from it; behind them, colours are averaged (McGuire and Bavoil, "Weighted blended OIT").
#include "geometry/fragment.wgsl"
#include "passes/layers.wgsl"
#include "shading/shade.wgsl"
#include "targets"

override PEELED_LAYERS: u32 = 1;

// The targets are `front`, `rest`, and `hidden`, which is blended into the share of light that each lets through.
@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Targets {
    let v = vertex_of(varyings);
    let f = fragment_of(v, front_facing);
    let s = surface_of(f);
    let alpha = select(saturate(s.base_color.a), 0.0, is_too_far(v));
    let weighted = vec4f(min(shade(s, f), vec3f(65000.0)), 1.0) * alpha;

    var through = 1.0;
    for (var index = 0u; index < PEELED_LAYERS; index++) {
        let layer = layer_at(f.pixel, index);
        if !is_behind(v.clip.z, layer.x) {
            // Never quite zero: at a multisampled edge this may be the only layer in some samples.
            return pack_targets(weighted * max(through, 1e-3), vec4f(), vec2f(alpha, 0.0), v);
        }
        through *= 1.0 - layer.y;
    }
    return pack_targets(vec4f(), weighted, vec2f(0.0, alpha), v);
}
