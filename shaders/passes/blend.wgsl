// Adds up blended surfaces in any order. Within the peeled layers a fragment's weight is exactly the light that
// reaches the eye from it; behind them, colours are averaged (McGuire and Bavoil, "Weighted blended OIT").
#include "geometry/fragment.wgsl"
#include "passes/layers.wgsl"
#include "shading/shade.wgsl"
#include "targets"

// A pass that makes one of the two sums need not shade the other's surfaces.
override ONLY_FRONT: bool = false;
override ONLY_REST: bool = false;

// The targets are any of `front`, `rest`, and `light_through`, which each surface's alpha is blended out of.
@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Targets {
    let v = vertex_of(varyings);
    let f = fragment_of(v, front_facing);
    let s = surface_of(f);
    let alpha = select(saturate(s.base_color.a), 0.0, is_too_far(v));

    var through = 1.0;
    var in_front = false;
    for (var index = 0u; index < PEELED_LAYERS; index++) {
        let layer = layer_at(f.pixel, index);
        if !is_behind(v.clip.z, layer.x) {
            in_front = true;
            break;
        }
        through *= 1.0 - layer.y;
    }
    var weighted = vec4f();
    if select(!ONLY_FRONT, !ONLY_REST, in_front) {
        weighted = vec4f(min(shade(s, f), vec3f(65000.0)), 1.0) * alpha;
    }
    if in_front {
        // Never quite zero: at a multisampled edge this may be the only layer in some samples.
        return pack_targets(weighted * max(through, 1e-3), vec4f(), vec2f(alpha, 0.0), v);
    }
    return pack_targets(vec4f(), weighted, vec2f(0.0, alpha), v);
}
