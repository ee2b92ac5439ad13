// Tests the box of every cell of 32 cull items, and keeps the cells whose items must be tested one by one.
#include "dispatch"
#include "layouts"
#include "culling/view.wgsl"
#include "culling/tests.wgsl"

@group(0) @binding(1) var<storage> regions: ScratchLayout;
@group(0) @binding(2) var<storage> cells: array<Cell>;
@group(0) @binding(3) var<storage> pyramid: array<f32>;
@group(0) @binding(4) var<storage, read_write> scratch: array<atomic<u32>>;

fn is_kept(index: u32) -> bool {
    let summary = cells[index].summary;
    let remembered = atomicLoad(&scratch[regions.history + index]) != 0u;
    if (summary & 0xff00u) == 0u || (summary & view.required_summary) != view.required_summary || (view.phase == EARLY && !remembered && view.cold_occluder_px == 0.0) {
        return false;
    }
    let cell = cells[index];
    let center = 0.5 * (cell.lo + cell.hi);
    let half = 0.5 * (cell.hi - cell.lo) + 1e-6 * (abs(center) + abs(view.eye_hi));
    let axes = mat3x3f(half.x, 0.0, 0.0, 0.0, half.y, 0.0, 0.0, 0.0, half.z);
    let box = to_clip(center - view.eye_hi, axes);
    let where_is = frustum_test(box);
    if where_is == OUTSIDE || is_cut_away(center - view.eye_hi, axes) {
        return false;
    }
    if view.phase == EARLY && !remembered {
        let nearest_w = box.center.w - abs(box.x.w) - abs(box.y.w) - abs(box.z.w);
        return bitcast<f32>(summary) * view.pixels_per_unit >= view.cold_occluder_px * nearest_w;
    }
    let screen = footprint(box);
    if view.phase == SHADOW_PHASE {
        return touches_patches(screen);
    }
    if view.phase == LATE {
        let hidden = is_hidden(screen);
        if hidden && where_is == INSIDE && (cell.shared_layers & view.layers) != 0u {
            atomicAdd(&scratch[OTHERS_IN_FRUSTUM], summary & (HAS_MOVERS - 1u));
            atomicAdd(&scratch[HIDDEN_ITEMS], (summary >> 8u) & 0xffu);
            return false;
        }
        // Any other hidden cell is kept only so that its items in the frustum are counted. The cell's history is not
        // needed any more, so its word tells items.wgsl whether the cell is hidden.
        atomicStore(&scratch[regions.history + index], u32(hidden));
    }
    return true;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    let index = thread_of(id);
    if index >= regions.cells || view.layers == 0u {
        return;
    }
    if is_kept(index) {
        atomicOr(&scratch[regions.cell_masks + index / 32u], 1u << (index % 32u));
        atomicAdd(&scratch[regions.cell_totals + index / (32u * SCAN_THREADS)], 1u);
    } else if view.phase == LATE {
        atomicStore(&scratch[regions.history + index], 0u);
    }
}
