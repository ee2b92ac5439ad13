// Marks the pages of the suns' maps that lie over each of the camera's survivors. Large ones are left for later.
#include "dispatch"
#include "shadows/receiver.wgsl"
#include "gpu_scene/relative.wgsl"
#include "culling/item_box.wgsl"

@group(0) @binding(1) var<uniform> regions: ScratchLayout;
@group(0) @binding(3) var<storage> scratch: array<u32>;
@group(0) @binding(4) var<storage> cull_items: array<CullItem>;
@group(0) @binding(5) var<storage> worlds: array<World>;
@group(0) @binding(6) var<storage> clusters: array<Cluster>;
@group(0) @binding(7) var<storage> posed_boxes: array<PosedBox>;
@group(0) @binding(8) var<storage> shadow_maps: array<ShadowMap>;
@group(0) @binding(9) var<storage, read_write> work: ShadowWork;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    if thread_of(id) >= scratch[SURVIVORS] {
        return;
    }
    let index = scratch[regions.survivors + thread_of(id)] / LEVELS;
    // Triangle culling has taken those that show nothing out of the history.
    if view.phase == LATE && ((scratch[regions.history + index / CELL] >> (index % CELL)) & 1u) == 0u {
        return;
    }
    let item = cull_items[index];
    let world = worlds[item.slot];
    let oriented = item_box(item, world.tag, relative_to_eye(world));
    for (var map = 0u; map < shadow_maps[0].sun_maps; map++) {
        if !is_served(map, oriented.center, oriented.axes) {
            continue;
        }
        let box = paged(map, oriented.center, oriented.axes);
        if any(box.hi < box.lo) {
            continue;
        }
        if any(box.hi - box.lo > vec2i(2)) && atomicLoad(&work.large_count) < MOST_LARGE_RECEIVERS {
            let at = atomicAdd(&work.large_count, 1u);
            if at < MOST_LARGE_RECEIVERS {
                work.large[at] = LargeReceiver(oriented.axes, oriented.center, map);
                continue;
            }
        }
        for (var row = box.lo.y; row <= box.hi.y; row++) {
            want(map, row, bit_range(u32(box.lo.x), u32(box.hi.x)));
        }
    }
}
