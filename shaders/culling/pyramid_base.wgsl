// The depth pyramid's finest level: the farthest depth of every sample in a block of pixels.
#include "layouts"
// depth_gather.wgsl or depth_samples.wgsl.
#include "depth_source"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage, read_write> pyramid: array<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = view.pyramid[0].yz;
    if any(id.xy >= size) {
        return;
    }
    pyramid[id.y * size.x + id.x] = farthest_in_block(id.xy * PYRAMID_BLOCK_PX);
}

fn farthest_in_block(corner: vec2u) -> f32 {
    var farthest = 1.0;
    // The background is as far as can be, and ends the search.
    for (var quad = 0u; quad < 4u && farthest > 0.0; quad++) {
        let z = farthest_in_quad(corner + 2u * vec2u(quad % 2u, quad / 2u));
        farthest = min(farthest, min(min(z.x, z.y), min(z.z, z.w)));
    }
    return farthest;
}
