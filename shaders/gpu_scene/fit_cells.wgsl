// Fits a box round each changed cell's visible items.
#include "dispatch"
#include "layouts"
#include "gpu_scene/row_kernel.wgsl"
#include "culling/item_box.wgsl"

@group(0) @binding(0) var<storage> row_list: RowList;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> node_worlds: array<NodeWorld>;
@group(0) @binding(3) var<storage> worlds: array<World>;
@group(0) @binding(4) var<storage> cull_items: array<CullItem>;
@group(0) @binding(5) var<storage> clusters: array<Cluster>;
@group(0) @binding(6) var<storage> posed_boxes: array<PosedBox>;
@group(0) @binding(7) var<storage, read_write> cells: array<Cell>;

fn has_stamped_item(cell: u32) -> bool {
    for (var item_index = 0u; item_index < CELL + row_list.zero; item_index++) {
        let slot = cull_items[cell * CELL + item_index].slot;
        if slot != NONE && node_worlds[worlds[slot].tag >> TAG_BITS].stamp == row_list.stamp {
            return true;
        }
    }
    return false;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item_count = CELL + row_list.zero; // not a constant, so that the compiler does not unroll the loop
    if thread_of(id) >= row_list.count {
        return;
    }
    let cell = row_of(thread_of(id));
    if row_list.mode == STAMPED && !has_stamped_item(cell) {
        return;
    }
    var lo = vec3f(3e38);
    var hi = vec3f(-3e38);
    var counts = 0u;
    var diameter = 0.0;
    var shared_layers = NONE;
    for (var item_index = 0u; item_index < item_count; item_index++) {
        let item = cull_items[cell * CELL + item_index];
        if item.slot == NONE {
            continue;
        }
        let tag = worlds[item.slot].tag;
        if (tag & VISIBLE) == 0u {
            continue;
        }
        let m = transpose(worlds[item.slot].rows);
        let oriented = item_box(item, tag, m);
        // The margin covers the translation's low half, and rounding here and in the vertex shader.
        let half = extent(oriented) * 1.0001 + 1e-6 * (abs(m[3]) + abs(oriented.center));
        lo = min(lo, oriented.center - half);
        hi = max(hi, oriented.center + half);
        diameter = max(diameter, 2.0 * length(half));
        counts += 256u + (clusters[item.cluster & CLUSTER_ROW].flags & ROOT);
        counts |= select(0u, HAS_MOVERS, (tag & (PLACED | MOVER | DISPLACED)) != 0u);
        shared_layers &= select(0u, nodes[tag >> TAG_BITS].layers, (tag & SEEN) != 0u);
    }
    cells[cell] = Cell(lo, counts | (bitcast<u32>(diameter) & 0xffff0000u), hi, shared_layers);
}
