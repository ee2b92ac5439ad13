// Finds the next blended layer behind the last one found (Everitt, "Interactive order-independent transparency").
#include "geometry/fragment.wgsl"
#include "passes/layers.wgsl"

// The last layer is the anchor: the nearest that is half opaque, or failing that a quarter, and so on to a sixteenth.
// If it were simply the nearest, a faint puff would take its place, and leave a flame to be averaged with its smoke.
override ANCHOR: bool = false;

struct Layer { @location(0) depth_and_alpha: vec2u, @builtin(frag_depth) order: f32 }

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Layer {
    let v = vertex_of(varyings);
    let f = fragment_of(v, front_facing);
    let z = v.clip.z;
    let opaque_z = opaque_depth_at(f.pixel);
    var alpha = saturate(alpha_of(f));
    if SOFT {
        alpha *= soft_fade(surface_of(f), z, opaque_z);
    }
    if alpha == 0.0 || is_behind(z, opaque_z) || is_too_far(v) {
        discard;
    }
    if PEELED_LAYERS > 0u {
        if !is_behind(z, layer_at(v.clip.xy, view.peel_layer - 1u).x) {
            discard;
        }
    }
    var order = bitcast<u32>(z);
    if ANCHOR {
        // Each halving of alpha has 25 octaves of depth to itself.
        let halvings = u32(dot(vec4f(vec4f(alpha) < vec4f(0.5, 0.25, 0.125, 0.0625)), vec4f(1.0)));
        order = bitcast<u32>(max(z, 0x1p-24f)) - ((25u * halvings) << 23u);
    }
    // Of surfaces that coincide, the most opaque is kept, whichever is drawn first.
    return Layer(bitcast<vec2u>(vec2f(z, alpha)), bitcast<f32>((order & ~63u) | u32(alpha * 63.0)));
}
