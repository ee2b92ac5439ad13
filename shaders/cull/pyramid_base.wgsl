// The depth pyramid's finest level: the farthest depth of every sample in a block of pixels.
#include "layouts"
#include "depth_source"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage, read_write> pyramid: array<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = view.pyramid[0].yz;
    if any(id.xy >= size) {
        return;
    }
    let last = vec2u(view.size) - 1u;
    var farthest = 1.0;
    for (var texel = 0u; texel < PYRAMID_BLOCK_PX * PYRAMID_BLOCK_PX; texel++) {
        let pixel = min(id.xy * PYRAMID_BLOCK_PX + vec2u(texel % PYRAMID_BLOCK_PX, texel / PYRAMID_BLOCK_PX), last);
        for (var index = 0; index < SAMPLES; index++) {
            farthest = min(farthest, textureLoad(depth, pixel, index).x);
        }
        if farthest == 0.0 {
            break; // the background: nothing is farther
        }
    }
    pyramid[id.y * size.x + id.x] = farthest;
}
