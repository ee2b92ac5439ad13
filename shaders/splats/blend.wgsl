// Each splat goes under those before it.
#include "splats/quad.wgsl"
#include "targets"

@fragment
fn fragment_main(quad: Quad) -> Targets {
    return pack_targets(vec4f(quad.color.rgb, 1.0) * opacity_at(quad), quad.center.z);
}
