// Three coarser levels of the depth pyramid from one finer one, a level for each z of the dispatch.
// Sizes round up, so every texel is covered on odd axes too.
#include "layouts"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> source_level: vec4u;
@group(0) @binding(2) var<storage, read_write> pyramid: array<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let fine = view.pyramid[source_level.x];
    let coarse = view.pyramid[source_level.x + id.z + 1u];
    if any(id.xy >= coarse.yz) {
        return;
    }
    let first = id.xy << vec2u(id.z + 1u);
    let end = min(first + (2u << id.z), fine.yz);
    var farthest = 1.0;
    for (var y = first.y; y < end.y; y++) {
        for (var x = first.x; x < end.x; x++) {
            farthest = min(farthest, pyramid[fine.x + y * fine.y + x]);
        }
    }
    pyramid[coarse.x + id.y * coarse.y + id.x] = farthest;
}
