// Fits a box round each changed cell's visible items.
#include "dispatch"
#include "layouts"
#include "gpu_scene/row_kernel.wgsl"
#include "culling/item_box.wgsl"

@group(0) @binding(0) var<storage> job: Job;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> node_worlds: array<NodeWorld>;
@group(0) @binding(3) var<storage> worlds: array<World>;
@group(0) @binding(4) var<storage> items: array<Item>;
@group(0) @binding(5) var<storage> pieces: array<Piece>;
@group(0) @binding(6) var<storage> posed_boxes: array<Box>;
@group(0) @binding(7) var<storage, read_write> cells: array<Cell>;

fn has_stamped_item(cell: u32) -> bool {
    for (var seat = 0u; seat < CELL + job.zero; seat++) {
        let slot = items[cell * CELL + seat].slot;
        if slot != NONE && node_worlds[worlds[slot].tag >> 4u].stamp == job.stamp {
            return true;
        }
    }
    return false;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let seats = CELL + job.zero; // hidden, so that the loop stays rolled
    if thread_of(id) >= job.count {
        return;
    }
    let cell = job_row(thread_of(id));
    if job.mode == STAMPED && !has_stamped_item(cell) {
        return;
    }
    var lo = vec3f(3e38);
    var hi = vec3f(-3e38);
    var counts = 0u;
    var diameter = 0.0;
    var shared_layers = NONE;
    for (var seat = 0u; seat < seats; seat++) {
        let item = items[cell * CELL + seat];
        if item.slot == NONE {
            continue;
        }
        let tag = worlds[item.slot].tag;
        if (tag & VISIBLE) == 0u {
            continue;
        }
        let m = transpose(worlds[item.slot].rows);
        let solid = item_solid(item, tag, m);
        // The margin covers the translation's low half, and rounding here and in the vertex shader.
        let half = extent(solid) * 1.0001 + 1e-6 * (abs(m[3]) + abs(solid.center));
        lo = min(lo, solid.center - half);
        hi = max(hi, solid.center + half);
        diameter = max(diameter, 2.0 * length(half));
        counts += 256u + (pieces[item.piece & PIECE_ROW].flags & ROOT);
        shared_layers &= nodes[tag >> 4u].layers;
    }
    cells[cell] = Cell(lo, counts | (bitcast<u32>(diameter) & 0xffff0000u), hi, shared_layers);
}
