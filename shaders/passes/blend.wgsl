// Adds up blended surfaces in any order. They fall into groups by depth, and each group has a weighted mean colour and
// the exact light that it lets through (McGuire and Bavoil, "Weighted blended OIT"):
// - `near`: the layers peeled before the anchor, each weighted by exactly the light that reaches the eye from it;
// - `front`: the anchor, and the fainter surfaces before it;
// - `rest`: all behind it.
// Additive surfaces are in none. They are summed in `additive`, dimmed by the peeled layers before them.
#include "geometry/fragment.wgsl"
#include "passes/layers.wgsl"
#include "shading/shade.wgsl"
#include "targets"

const FRONT = 0;
const REST = 1;
const NEAR = 2;
// A pass that makes one group's sum need not shade the others' surfaces.
override ONLY_GROUP: i32 = -1;

// Weights are never quite zero: at a multisampled edge a fragment may be the only one in some samples.
const LEAST_WEIGHT = 1e-3;

// A fragment's group, and the factor on its alpha there.
struct Share { group: i32, weight: f32 }

// The light that gets to the eye past the first so many layers, from a fragment.
fn light_past(layers: u32, pixel: vec2f, z: f32) -> f32 {
    var through = 1.0;
    for (var index = 0u; index < layers; index++) {
        let layer = layer_at(pixel, index);
        through *= select(1.0, 1.0 - layer.y, is_behind(z, layer.x));
    }
    return through;
}

fn share_of(pixel: vec2f, z: f32, alpha: f32) -> Share {
    let last = max(PEELED_LAYERS, 1u) - 1u;
    let anchor = layer_at(pixel, last);
    // An opaque anchor joins the rest and hides it, which leaves `front` exact for any number of like puffs.
    let opaque = anchor.y > 0.999;
    var share = Share(select(FRONT, REST, opaque), 1.0);
    if is_behind(z, anchor.x) {
        share = Share(REST, select(1.0, 0.25 * LEAST_WEIGHT, opaque));
    } else if is_behind(anchor.x, z) {
        // Weighing it more stands for dimming the anchor, and is exact for one such surface.
        share = Share(FRONT, select(1.0 / max(1.0 - alpha, 0.5), 1.0, opaque));
    }
    if PEELED_LAYERS > 1u {
        if !is_behind(z, layer_at(pixel, max(last, 1u) - 1u).x) {
            share = Share(NEAR, max(light_past(max(last, 1u) - 1u, pixel, z), LEAST_WEIGHT));
        }
    }
    return share;
}

// The targets are any of the sums, and `light_through`, of whose channel for its group a surface's alpha is taken.
@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Targets {
    let v = vertex_of(varyings);
    let f = fragment_of(v, front_facing);
    let s = surface_of(f);
    var alpha = select(saturate(s.base_color.a), 0.0, is_too_far(v));
    if SOFT {
        alpha *= soft_fade(s, v.clip.z, layer_at(f.pixel, PEELED_LAYERS).x);
    }
    var sum = vec4f();
    var group = vec4f();
    if ADDITIVE {
        let glow = min(shade(s, f), vec3f(65000.0)) * (alpha * light_past(PEELED_LAYERS, f.pixel, v.clip.z));
        // Light needs some alpha to show in a picture with a transparent background.
        sum = vec4f(glow, saturate(brightest(glow)));
    }
    if !ADDITIVE {
        let share = share_of(f.pixel, v.clip.z, alpha);
        group = vec4f(vec4i(share.group) == vec4i(FRONT, REST, NEAR, -1));
        if ONLY_GROUP < 0 || share.group == ONLY_GROUP {
            sum = vec4f(min(shade(s, f), vec3f(65000.0)), 1.0) * (alpha * share.weight);
        }
    }
    return pack_targets(sum * group[FRONT], sum * group[REST], sum * group[NEAR], sum, alpha * group, v);
}
