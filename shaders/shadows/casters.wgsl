// Follows the casters that change, and withdraws the pages of every shadow map that they were in or have come to.
// A changed caster is a MOVER, drawn over the cache of still casters, until it has been still for a while.
#include "dispatch"
#include "layouts"
#include "shadow_layouts"
#include "bits.wgsl"
#include "gpu_scene/row_kernel.wgsl"
#include "culling/item_box.wgsl"

// The centre of a sphere round it; then the top half of the radius, rounded up, and the frame of its last change.
struct Caster { center: vec3f, radius_and_frame: u32 }
// PageState, as it is written here.
struct Pages {
    clip_from_world: mat4x4f,
    origin: vec3f,
    key: u32,
    window: vec2i,
    ready: array<atomic<u32>, SHADOW_PAGES>,
    still: array<atomic<u32>, SHADOW_PAGES>,
}

@group(0) @binding(0) var<storage> row_list: RowList; // its stamp says what to do
@group(0) @binding(1) var<uniform> tracking: Tracking;
@group(0) @binding(2) var<storage> nodes: array<Node>;
@group(0) @binding(3) var<storage> meshes: array<MeshRow>;
@group(0) @binding(4) var<storage> clusters: array<Cluster>;
@group(0) @binding(5) var<storage> posed_boxes: array<PosedBox>;
@group(0) @binding(6) var<storage, read_write> worlds: array<World>;
@group(0) @binding(7) var<storage, read_write> casters: array<Caster>;
@group(0) @binding(8) var<storage, read_write> page_states: array<Pages>;

fn measured(world: World) -> Caster {
    if (world.tag & (VISIBLE | CASTS)) != (VISIBLE | CASTS) {
        return Caster();
    }
    let root = meshes[nodes[world.tag >> TAG_BITS].mesh].first_cluster;
    let box = item_box(CullItem(0u, root | (BILLBOARD * tracking.any_billboards)), world.tag, transpose(world.rows));
    // The margin covers the low halves of the translation and of a map's origin.
    let radius = 1.001 * length(extent(box)) + 1e-6 * length(box.center) + 1e-30;
    return Caster(box.center, (bitcast<u32>(radius) + 0xffffu) & 0xffff0000u);
}

fn withdraw(caster: Caster, ready: bool, still: bool) {
    let radius = bitcast<f32>(caster.radius_and_frame & 0xffff0000u);
    for (var slot = 0u; slot < select(0u, arrayLength(&page_states), radius > 0.0); slot++) {
        let pages = &page_states[slot];
        if pages.key == 0u {
            continue;
        }
        let rows = transpose(pages.clip_from_world);
        let center = vec4f(caster.center - pages.origin, 1.0) * rows;
        let reach = (radius + 1e-6 * length(pages.origin)) * vec4f(length(rows[0].xyz), length(rows[1].xyz), length(rows[2].xyz), length(rows[3].xyz));
        let w = center.w + vec2f(-reach.w, reach.w);
        if any(abs(center.xy) - reach.xy > w.yy) || center.z + reach.z < 0.0 {
            continue;
        }
        var lo = vec2f(-1.0);
        var hi = vec2f(1.0);
        if w.x > 0.0 {
            let middle = center.xy * vec2f(1.0, -1.0);
            lo = min((middle - reach.xy) / w.x, (middle - reach.xy) / w.y) - 1e-3;
            hi = max((middle + reach.xy) / w.x, (middle + reach.xy) / w.y) + 1e-3;
        }
        let half = 0.5 * f32(SHADOW_PAGES);
        let span = vec4u(clamp((vec4f(lo, hi) + 1.0) * half, vec4f(), vec4f(2.0 * half - 1.0)));
        let bits = bit_range(span.x, span.z);
        for (var row = span.y; row <= span.w; row++) {
            // Looking first spares most threads the queue for the word.
            if ready && (atomicLoad(&pages.ready[row]) & bits) != 0u {
                atomicAnd(&pages.ready[row], ~bits);
            }
            if still && (atomicLoad(&pages.still[row]) & bits) != 0u {
                atomicAnd(&pages.still[row], ~bits);
            }
        }
    }
}

fn is_repainted(tag: u32) -> bool {
    var found = false;
    for (var index = 0u; index < row_list.rows[0] && tag != 0u; index++) {
        found = found || row_list.rows[index + 1u] == nodes[tag >> TAG_BITS].material;
    }
    return found;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= row_list.count {
        return;
    }
    let slot = row_of(thread_of(id));
    let action = row_list.stamp;
    if action == REDRAW_MOVERS {
        for (var index = 0u; index < SHADOW_PAGES * arrayLength(&page_states); index++) {
            atomicStore(&page_states[index / SHADOW_PAGES].ready[index % SHADOW_PAGES], 0u);
        }
        return;
    }
    let tag = worlds[slot].tag;
    if (row_list.mode == STAMPED && (tag & PLACED) == 0u) || (action == SETTLE && (tag & (MOVER | DISPLACED)) != MOVER) || (action == REPAINT && !is_repainted(tag)) {
        return;
    }
    let before = casters[slot];
    let last_frame = before.radius_and_frame & 0xffffu;
    if action == SETTLE && ((tracking.frame - last_frame) & 0x7fffu) < SETTLE_FRAMES {
        return;
    }
    // The top bit of the frame marks a mover, as `place` has overwritten the tag.
    var after = measured(worlds[slot]);
    let moves = action == TRACK || action == REPAINT;
    for (var turn = select(0u, 2u, action == RESET); turn < 1u + u32(moves); turn++) {
        let caster = Caster(select(before.center, after.center, turn == 1u), select(before.radius_and_frame, after.radius_and_frame, turn == 1u));
        withdraw(caster, moves, turn == 0u && (action == SETTLE || last_frame < 0x8000u));
    }
    let mover = moves || (tag & DISPLACED) != 0u;
    after.radius_and_frame |= select(0u, 0x8000u | (tracking.frame & 0x7fffu), mover);
    casters[slot] = after;
    if tag != 0u {
        worlds[slot].tag = (tag & ~(PLACED | MOVER)) | select(0u, MOVER, mover);
    }
}
