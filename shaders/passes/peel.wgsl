// Finds the next blended layer behind the last one found (Everitt, "Interactive order-independent transparency").
#include "geometry/fragment.wgsl"
#include "passes/layers.wgsl"

struct Layer { @location(0) depth_and_alpha: vec2u, @builtin(frag_depth) order: f32 }

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> Layer {
    let v = vertex_of(varyings);
    let alpha = saturate(alpha_of(fragment_of(v, front_facing)));
    let z = v.clip.z;
    if alpha == 0.0 || is_too_far(v) {
        discard;
    }
    if PEELED_LAYERS > 0u {
        if !is_behind(z, layer_at(v.clip.xy, view.peel_layer - 1u).x) {
            discard;
        }
    }
    // Of surfaces that coincide, the most opaque is kept, whichever is drawn first.
    return Layer(bitcast<vec2u>(vec2f(z, alpha)), bitcast<f32>((bitcast<u32>(z) & ~63u) | u32(alpha * 63.0)));
}
