// Tests the cull items of the kept cells, and sets each survivor's bit in the mask of its bucket.
// A bucket is a level of detail on one side: as modelled, or mirrored.
#include "dispatch"
#include "layouts"
#include "culling/view.wgsl"
#include "gpu_scene/relative.wgsl"
#include "culling/item_box.wgsl"
#include "culling/tests.wgsl"
#include "culling/lod.wgsl"

@group(0) @binding(1) var<uniform> regions: ScratchLayout; // there is no ninth storage binding; see UNIFORM in gpu/context.py
@group(0) @binding(2) var<storage> cull_items: array<CullItem>;
@group(0) @binding(3) var<storage> worlds: array<World>;
@group(0) @binding(4) var<storage> nodes: array<Node>;
@group(0) @binding(5) var<storage> clusters: array<Cluster>;
@group(0) @binding(6) var<storage> posed_boxes: array<PosedBox>;
@group(0) @binding(7) var<storage> pyramid: array<f32>;
@group(0) @binding(8) var<storage, read_write> scratch: array<atomic<u32>>;

// Anything smaller rarely fills a texel of the pyramid.
const WARM_OCCLUDER_PX = 8.0;

// Caps are cut from the exact triangles, so a coarse level beside one would leave a crack.
fn error_share(cluster: u32, tag: u32, world_from_local: mat4x3f) -> f32 {
    var share = 1.0;
    if CUT {
        for (var index = 0u; index < view.section_count; index++) {
            let plane = view_row.section_planes[index];
            let box = placed(posed_box(cluster, tag), world_from_local);
            let crossed = abs(dot(plane, vec4f(box.center, 1.0))) <= dot(abs(plane.xyz * box.axes), vec3f(1.0));
            share = select(share, 0.125, crossed && (clusters[cluster].flags & CLOUD) == 0u);
        }
    }
    return share;
}

fn count(counter: u32, amount: u32) {
    atomicAdd(&scratch[counter], amount);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    let kept = thread_of(id) / CELL;
    let kept_cells = atomicLoad(&scratch[KEPT_CELLS]);
    if kept >= kept_cells {
        return;
    }
    let cell = atomicLoad(&scratch[regions.kept_cells + kept]);
    let item_index = thread_of(id) % CELL;
    let item = cull_items[cell * CELL + item_index];
    if item.slot == NONE {
        return;
    }
    let history = atomicLoad(&scratch[regions.history + cell]);
    var smallest_px = view.smallest_px;
    if view.phase == EARLY {
        let remembered = ((history >> item_index) & 1u) != 0u;
        smallest_px = select(view.cold_occluder_px, WARM_OCCLUDER_PX, remembered);
        if (item.cluster & OCCLUDER) == 0u || smallest_px == 0.0 {
            return;
        }
    }
    let tag = worlds[item.slot].tag;
    if (tag & (view.required_tag | view.excluded_tag)) != view.required_tag || (nodes[tag >> TAG_BITS].layers & view.layers) == 0u {
        return;
    }

    let world = worlds[item.slot];
    let world_from_local = relative_to_eye(world);
    let oriented = item_box(item, world.tag, world_from_local);
    let box = to_clip(oriented.center, oriented.axes);
    if frustum_test(box) == OUTSIDE || is_cut_away(oriented.center, oriented.axes) {
        return;
    }

    let cluster = item.cluster & CLUSTER_ROW;
    let flags = clusters[cluster].flags;
    let clustered = (flags & CLUSTERED) != 0u;
    if clustered && (flags & ROOT) != 0u {
        count(regions.tallies + kept, 1u);
    }
    var hidden = view.phase == LATE && history != 0u;
    if !hidden && view.phase != SINGLE_PHASE {
        let screen = footprint(box);
        let sides = max(screen.hi - screen.lo - 2.0 * view.margin_px, vec2f()); // a flat box can round below zero
        // A cluster is part of a surface, and dropping it would leave a hole.
        if sides.x * sides.y < smallest_px * smallest_px && (view.phase == EARLY || !clustered) {
            return;
        }
        if view.phase == SHADOW_PHASE && !touches_patches(screen) {
            return;
        }
        hidden = view.phase == LATE && is_hidden(screen);
    }

    let keeps_every_point = (flags & CLOUD) != 0u && (item.cluster & SOLID) == 0u;
    let level = level_of(cluster, flags & ~select(0u, SIMPLIFY, keeps_every_point), world.tag, world_from_local);
    if level == NONE {
        return;
    }
    if hidden {
        // Tallied by cell, as threads would queue for the page's counters: instances, items << 6, triangles << 12.
        count(regions.tallies + kept, u32(!clustered) | 64u | (min(clusters[cluster].index_count[level] / 3u, 0x7fffu) << 12u));
        return;
    }

    if clustered {
        let bit = 1u << (item.slot % 32u);
        count(CLUSTER_SURVIVORS, 1u);
        count(CLUSTERED_DRAWN, u32((atomicOr(&scratch[regions.seen + item.slot / 32u], bit) & bit) == 0u));
    }
    let side = u32((world.tag & MIRRORED) != 0u) % regions.sides;
    let first_plain_bucket = regions.buckets - regions.levels * regions.sides;
    let bucket = select(first_plain_bucket + side * regions.levels + min(level, regions.levels - 1u), side, (item.cluster & MERGED) != 0u);
    let word = bucket * kept_cells + kept;
    atomicOr(&scratch[regions.masks + word], 1u << item_index);
    count(regions.survivor_totals + word / SCAN_BLOCK, 1u);
}
