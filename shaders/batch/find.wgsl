// Tests some items of one draw batch against one member's frustum, picks their levels of detail, and notes the survivors.
#include "batch/counters.wgsl"
#include "batch/member.wgsl"
#include "gpu_scene/relative.wgsl"
#include "culling/item_box.wgsl"
#include "culling/tests.wgsl"
#include "culling/lod.wgsl"

@group(0) @binding(0) var<uniform> view_row: View; // what all members share
@group(0) @binding(1) var members: texture_2d<f32>; // unfilterable
@group(0) @binding(2) var<storage> tasks: array<u32>;
@group(0) @binding(3) var<storage> cull_items: array<CullItem>;
@group(0) @binding(4) var<storage> cells: array<Cell>;
@group(0) @binding(5) var<storage> worlds: array<World>;
@group(0) @binding(6) var<storage> nodes: array<Node>;
@group(0) @binding(7) var<storage> clusters: array<Cluster>;
@group(0) @binding(8) var<storage> posed_boxes: array<PosedBox>;
@group(0) @binding(9) var<storage, read_write> work: array<atomic<u32>>;

var<private> view: View;

fn load_view() {
    let halves = vec2u(member_layer_halves());
    view.layers = (halves.x << 16u) | halves.y;
    view.clip_from_world = member_clip_from_world();
    view.eye_hi = member_eye_hi();
    view.eye_lo = member_eye_lo();
    view.size = member_size();
    view.lod_from_world = mat3x4f(vec4f(member_right(), 0.0), vec4f(member_up(), 0.0), vec4f(member_back(), 0.0));
    view.lod_unit = member_lod_unit();
    view.lod_corner = member_lod_corner();
    view.lod_orthographic = member_orthographic();
    view.zero = view_row.zero;
    view.margin_px = view_row.margin_px;
    view.required_tag = view_row.required_tag;
}

// A bit for each of a task's cells that is in the frustum. Listed items count as one cell that is.
fn kept_cells(task: Task) -> u32 {
    var kept = task.listed;
    let first = task.first / CELL;
    let end = select((task.first + task.count + CELL - 1u) / CELL, first, task.listed != 0u);
    for (var index = first; index < end; index++) {
        let cell = cells[index];
        let center = 0.5 * (cell.lo + cell.hi);
        let half = 0.5 * (cell.hi - cell.lo) + 1e-6 * (abs(center) + abs(view.eye_hi));
        let box = to_clip(center - view.eye_hi, mat3x3f(half.x, 0.0, 0.0, 0.0, half.y, 0.0, 0.0, 0.0, half.z));
        kept |= u32((cell.summary & 0xff00u) != 0u && frustum_test(box) != OUTSIDE) << (index - first);
    }
    return kept;
}

fn item_at(task: Task, place: u32) -> CullItem {
    return cull_items[select(place, tasks[(tasks[SETTING_LIST_AT] + place) * task.listed], task.listed != 0u)];
}

// A bit for each item of a run that is in the frustum.
fn kept_items(task: Task, first: u32, end: u32) -> u32 {
    var kept = 0u;
    for (var place = first; place < end; place++) {
        let item = item_at(task, place);
        let world = worlds[select(item.slot, 0u, item.slot == NONE)];
        let oriented = item_box(item, world.tag * u32(item.slot != NONE), relative_to_eye(world));
        let shown = item.slot != NONE && (world.tag & view.required_tag) == view.required_tag;
        kept |= u32(shown && frustum_test(to_clip(oriented.center, oriented.axes)) != OUTSIDE) << (place - first);
    }
    return kept;
}

// Returns an item's side and level as one number, or NONE if it is not drawn.
fn bucket_of(task: Task, item: CullItem) -> u32 {
    let world = worlds[item.slot];
    let cluster = item.cluster & CLUSTER_ROW;
    let flags = clusters[cluster].flags;
    if (nodes[world.tag >> TAG_BITS].layers & view.layers) == 0u {
        return NONE;
    }
    atomicAdd(&work[TOTAL_INSTANCES], u32((flags & (CLUSTERED | ROOT)) != CLUSTERED));
    let level = level_of(cluster, flags, world.tag, relative_to_eye(world));
    let side = u32((world.tag & MIRRORED) != 0u) % tasks[SETTING_SIDES];
    return select(side * task.levels + min(level, task.levels - 1u), NONE, level == NONE);
}

fn error_share(cluster: u32, tag: u32, world_from_local: mat4x3f) -> f32 {
    return 1.0;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= tasks[SETTING_TASKS] {
        return;
    }
    let at = FIRST_TASK + TASK_WORDS * thread_of(id);
    let task = Task(tasks[at], tasks[at + 1u], tasks[at + 2u], tasks[at + 3u], tasks[at + 4u], tasks[at + 5u], tasks[at + 6u]);
    member = task.member;
    load_view();
    if view.layers == 0u {
        return;
    }

    // Each step loops over the bits that the last one kept, so that neighbouring threads do the same work at once.
    var counts = array<u32, 2u * LEVELS>();
    var used = 0u;
    for (var cell_bits = kept_cells(task); cell_bits != 0u; cell_bits &= cell_bits - 1u) {
        let start = select((task.first / CELL + firstTrailingBit(cell_bits)) * CELL, task.first, task.listed != 0u);
        let first = max(start, task.first);
        for (var bits = kept_items(task, first, min(start + CELL, task.first + task.count)); bits != 0u; bits &= bits - 1u) {
            let item = item_at(task, first + firstTrailingBit(bits));
            let bucket = bucket_of(task, item);
            if bucket != NONE {
                let survivor = atomicAdd(&work[TOTAL_FOUND], 1u);
                if survivor < tasks[SETTING_CAPACITY] {
                    let note = note_at(survivor);
                    atomicStore(&work[note], task.counter + bucket * task.stride);
                    atomicStore(&work[note + 1u], counts[bucket]);
                    atomicStore(&work[note + 2u], item.slot);
                    atomicStore(&work[note + 3u], member);
                }
                counts[bucket]++;
                used |= 1u << bucket;
            }
        }
    }
    for (; used != 0u; used &= used - 1u) {
        let bucket = firstTrailingBit(used);
        add_to_counter(task.counter + bucket * task.stride, counts[bucket]);
    }
}
