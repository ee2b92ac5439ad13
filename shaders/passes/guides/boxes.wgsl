// Draws the box of every cull item that survived: an instance of this draw for each.
#include "layouts"
#include "gpu_scene/relative.wgsl"
#include "culling/item_box.wgsl"
#include "passes/guides/ink.wgsl"

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<storage> regions: ScratchLayout;
@group(0) @binding(2) var<storage> scratch: array<u32>;
@group(0) @binding(3) var<storage> cull_items: array<CullItem>;
@group(0) @binding(4) var<storage> worlds: array<World>;
@group(0) @binding(5) var<storage> clusters: array<Cluster>;
@group(0) @binding(6) var<storage> posed_boxes: array<PosedBox>;
@group(0) @binding(7) var<storage> nodes: array<Node>;

@vertex
fn vertex_main(@builtin(vertex_index) end: u32, @builtin(instance_index) rank: u32) -> @builtin(position) vec4f {
    let item = cull_items[scratch[regions.survivors + rank] / LEVELS];
    let world = worlds[item.slot];
    let oriented = item_box(item, world.tag, relative_to_eye(world));
    // Eight ends along each axis: rotating their three bits turns the edges from one axis to the next.
    let bits = ((end % 8u) * 9u) >> (end / 8u);
    let signs = vec3f((vec3u(bits) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0;
    return view.clip_from_world * vec4f(oriented.center + oriented.axes * signs * 1.002, 1.0);
}

@fragment
fn fragment_main() -> @location(0) vec4f {
    return ink(vec3f(0.05, 0.9, 0.25), 1.0);
}
