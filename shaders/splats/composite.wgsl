// Lays the splats over the opaque picture, in the space in which they were trained. Both are premultiplied.
#include "screen.wgsl"
#include "splats/color.wgsl"
#include "sources"

override LAYER_SAMPLES: i32 = 1;

@fragment
fn main(at: Sample) -> @location(0) vec4f {
    let under = textureLoad(behind, vec2u(at.position.xy), index_of(at));
    let over = textureLoad(layer, vec2u(at.position.xy), index_of(at) % LAYER_SAMPLES);
    let sum = over + max(1.0 - over.a, 0.0) * under.a * vec4f(layer_from_linear(under.rgb / max(under.a, 1e-7)), 1.0);
    let mixed = vec4f(min(linear_from_layer(sum.rgb / max(sum.a, 1e-7)), vec3f(65000.0)), 1.0) * min(sum.a, 1.0);
    return select(under, mixed, over.a > 0.0);
}
