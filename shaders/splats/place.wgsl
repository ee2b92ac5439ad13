// A thread for each copy of a set in one page: gathers what its splats need to know of their slot.
#include "layouts"
#include "splat_layouts"
#include "dispatch"
#include "gpu_scene/relative.wgsl"

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> page: vec4u;
@group(0) @binding(2) var<storage> listed: array<vec4u>; // slot, copy, first record
@group(0) @binding(3) var<storage> worlds: array<World>;
@group(0) @binding(4) var<storage> appearances: array<Appearance>;
@group(0) @binding(5) var<storage> nodes: array<Node>;
@group(0) @binding(6) var<storage, read_write> copies: array<SplatCopy>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= arrayLength(&listed) {
        return;
    }
    let entry = listed[thread_of(id)];
    let world = worlds[entry.x - page.x];
    let appearance = appearances[entry.x - page.x];
    let shown = (world.tag & view.required_tag) == view.required_tag && (nodes[world.tag >> TAG_BITS].layers & view.layers) != 0u;
    let ids = vec3u(appearance.id, appearance.label, entry.x + 1u);
    copies[entry.y] = SplatCopy(transpose(relative_to_eye(world)), ids, entry.z, appearance.color, u32(shown));
}
