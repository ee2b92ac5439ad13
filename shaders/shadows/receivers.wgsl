// Marks the patches of the suns' maps that lie over each of the camera's survivors. Large ones are left for later.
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

// The part of a box in which its kept triangles are.
fn within_slabs(box: OrientedBox, slabs: u32) -> OrientedBox {
    let bits = (vec3u(slabs) >> (vec3u(0u, 1u, 2u) * SLABS)) & vec3u((1u << SLABS) - 1u);
    let lo = vec3f(firstTrailingBit(bits)) / f32(SLABS);
    let hi = vec3f(firstLeadingBit(bits) + 1u) / f32(SLABS);
    let share = hi - lo;
    return OrientedBox(box.center + box.axes * (lo + hi - 1.0), mat3x3f(box.axes[0] * share.x, box.axes[1] * share.y, box.axes[2] * share.z));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    if thread_of(id) >= scratch[SURVIVORS] {
        return;
    }
    let rank = thread_of(id);
    let known = rank < regions.most_meshlets && scratch[regions.meshlet_ranks + rank + 1u] <= scratch[MESHLETS];
    let slabs = select(0xffffffffu, scratch[regions.slabs + rank], known);
    if slabs == 0u {
        return;
    }
    let item = cull_items[scratch[regions.survivors + rank] / LEVELS];
    if shadow_maps[0].from_pixels != 0u && (item.cluster & (OCCLUDER | SOLID)) == (OCCLUDER | SOLID) {
        return;
    }
    let world = worlds[item.slot];
    let reach = select(0.0, shadow_maps[0].most_reach, (world.tag & DISPLACED) != 0u); // there is no binding left for nodes
    let oriented = with_reach(within_slabs(undisplaced_box(item, world.tag, relative_to_eye(world)), slabs), reach);
    for (var maps = maps_serving(oriented.center, oriented.axes); maps != 0u; maps &= maps - 1u) {
        let map = firstTrailingBit(maps);
        let box = paged(map, oriented.center, oriented.axes);
        if any(box.hi < box.lo) {
            continue;
        }
        if any(box.hi - box.lo > vec2i(12)) && atomicLoad(&work.large_count) < MOST_LARGE_RECEIVERS {
            let at = atomicAdd(&work.large_count, 1u);
            if at < MOST_LARGE_RECEIVERS {
                work.large[at] = LargeReceiver(oriented.axes, oriented.center, map);
                continue;
            }
        }
        want(map, box);
    }
}
