// Writes each draw batch's drawIndexedIndirect records, and beside each what its vertex shader must know.
//
// A batch's survivors in one bucket are neighbours in the list, so the ranks of its two ends give their place and count.
// firstInstance and baseVertex stay zero: many devices lack the first, and DX12 hides both from bundles' shaders.
#include "dispatch"
#include "layouts"
#include "culling/filtering.wgsl"
#include "gpu_scene/pool.wgsl"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> regions: ScratchLayout;
@group(0) @binding(2) var<storage> draw_batches: array<DrawBatch>;
@group(0) @binding(3) var<storage> clusters: array<Cluster>;
@group(0) @binding(4) var<storage, read_write> scratch: array<atomic<u32>>;
@group(0) @binding(5) var<storage> geometry: array<u32>;

fn word(index: u32) -> u32 {
    return atomicLoad(&scratch[index]);
}

fn write4(at: u32, values: vec4u) {
    atomicStore(&scratch[at], values.x);
    atomicStore(&scratch[at + 1u], values.y);
    atomicStore(&scratch[at + 2u], values.z);
    atomicStore(&scratch[at + 3u], values.w);
}

// Locates an item: how many kept cells come before its cell, and a mask of the items before it in that cell.
fn place_of(item: u32) -> vec2u {
    let cell = item / CELL;
    let mask = word(regions.cell_masks + cell / 32u);
    let before = word(regions.cell_ranks + cell / 32u) + countOneBits(mask & ((1u << (cell % 32u)) - 1u));
    return vec2u(before, select(0u, (1u << (item % CELL)) - 1u, ((mask >> (cell % 32u)) & 1u) != 0u));
}

fn rank_of(place: vec2u, bucket: u32) -> u32 {
    let index = bucket * word(KEPT_CELLS) + place.x;
    return word(regions.ranks + index) + countOneBits(word(regions.masks + index) & place.y);
}

// Where the indices of a survivor's culled triangles begin, counted in triangles.
fn first_triangle(rank: u32) -> u32 {
    return word(regions.triangle_ranks + word(regions.meshlet_ranks + rank));
}

// Whether there was room to cull the triangles of all survivors before this one.
fn is_filtered_up_to(rank: u32) -> bool {
    return rank <= regions.most_meshlets && word(regions.meshlet_ranks + rank) <= word(MESHLETS) && first_triangle(rank) <= regions.most_triangles;
}

// The end of those survivors in a range that there was room for.
fn filtered_end(first: u32, end: u32) -> u32 {
    var low = first;
    var high = end;
    var next = end;
    while low < high {
        if is_filtered_up_to(next) {
            low = next;
        } else {
            high = next - 1u;
        }
        next = (low + high + 1u) / 2u;
    }
    return low;
}

fn write_filtered(record: u32, first: u32, end: u32, draw: vec4u) {
    let low = first_triangle(first);
    let arguments = vec4u(3u * (first_triangle(end) - low), 1u, regions.indices + 3u * low, 0u);
    write4(regions.records + 5u * record, select(vec4u(), arguments, end > first));
    write4(regions.draws + 4u * record, draw);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= regions.draw_batches {
        return;
    }
    let batch = draw_batches[thread_of(id)];
    let merged = (batch.flags & MERGED_BATCH) != 0u;
    let filtered = (batch.flags & FILTERED_BATCH) != 0u;
    let start = place_of(batch.first_item);
    let end = place_of(batch.end_item);
    let cluster = &clusters[batch.cluster];
    for (var side = 0u; side < regions.sides && batch.records != 0u; side++) {
        var record = batch.first_record + side * batch.records;
        let end_record = record + batch.records;
        let first_bucket = select(regions.buckets + (side - regions.sides) * regions.levels, side, merged);
        for (var level = 0u; level < select(min(cluster.level_count, regions.levels), 1u, merged) && record < end_record; level++) {
            var first = rank_of(start, first_bucket + level);
            let last = rank_of(end, first_bucket + level);
            if first == last {
                continue;
            }
            atomicAdd(&scratch[DRAWS], 1u);
            // A strip's second level is the same strip as a list.
            let strip = (cluster.flags & STRIP) != 0u;
            if !merged && (cluster.flags & FACES) != 0u {
                atomicAdd(&scratch[TRIANGLES], (last - first) * (cluster.index_count[select(level, 1u, strip)] / 3u));
            }
            if !merged && (cluster.flags & CLOUD) != 0u {
                atomicAdd(&scratch[POINTS], (last - first) * cluster.index_count[level]);
            }
            let lod_flags = select(0u, HAS_LEVELS, (cluster.flags & SIMPLIFY) != 0u) | select(0u, INEXACT, cluster.error[level] > 0.0);
            let cluster_level = (batch.cluster * LEVELS + level) | lod_flags;
            if merged || filtered {
                // Merged survivors come first, and have room set aside. An index holds only the low bits of a rank.
                var draw = vec4u(regions.entries, 0u, 0u, 0u);
                var cut = last;
                if filtered {
                    let bits = vertex_bits(cluster.vertices);
                    let base = (first >> (31u - bits)) << (31u - bits);
                    draw = vec4u(regions.visible + base, cluster.vertices, bits, cluster_level);
                    cut = filtered_end(first, select(first, min(last, base + (1u << (31u - bits))), is_worth_filtering(cluster.index_count[level])));
                }
                write_filtered(record, first, cut, draw);
                first = cut;
                record++;
            }
            if !merged {
                // The survivors whose triangles were not culled are drawn by instancing.
                let by_corner = view.deindexed != 0u || (batch.flags & QUADS) != 0u;
                let range = select(level, 1u, strip && by_corner);
                let unindexed = by_corner || (batch.flags & UNINDEXED) != 0u;
                let corners = select(0u, cluster.index_count[range] * select(1u, 6u, (batch.flags & QUADS) != 0u), last > first);
                write4(regions.records + 5u * record, vec4u(corners, last - first, select(cluster.first_index[range], 0u, unindexed), 0u));
                write4(regions.draws + 4u * record, vec4u(regions.visible + first, cluster.vertices, select(31u, cluster.first_index[range], by_corner), cluster_level));
                record++;
            }
        }
        for (; record < end_record; record++) {
            write4(regions.records + 5u * record, vec4u());
        }
    }
}
