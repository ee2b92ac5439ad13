// Writes each draw batch's drawIndexedIndirect records, and beside each what its vertex shader must know.
//
// A batch's survivors in one bucket are neighbours in the list, so the ranks of its two ends give their place and count.
// firstInstance and baseVertex stay zero: many devices lack the first, and DX12 hides both from bundles' shaders.
#include "dispatch"
#include "layouts"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> regions: ScratchLayout;
@group(0) @binding(2) var<storage> draw_batches: array<DrawBatch>;
@group(0) @binding(3) var<storage> clusters: array<Cluster>;
@group(0) @binding(4) var<storage, read_write> scratch: array<atomic<u32>>;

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

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= regions.draw_batches {
        return;
    }
    let batch = draw_batches[thread_of(id)];
    let merged = (batch.flags & MERGED_BATCH) != 0u;
    let start = place_of(batch.first_item);
    let end = place_of(batch.end_item);
    let cluster = &clusters[batch.cluster];
    for (var side = 0u; side < regions.sides && batch.records != 0u; side++) {
        var record = batch.first_record + side * batch.records;
        let end_record = record + batch.records;
        let first_bucket = select(regions.buckets + (side - regions.sides) * regions.levels, side, merged);
        for (var level = 0u; level < select(min(cluster.level_count, regions.levels), 1u, merged) && record < end_record; level++) {
            let first = rank_of(start, first_bucket + level);
            let count = rank_of(end, first_bucket + level) - first;
            if count == 0u {
                continue;
            }
            if merged {
                let low = word(regions.triangle_ranks + first * regions.entry_words);
                let high = word(regions.triangle_ranks + (first + count) * regions.entry_words);
                write4(regions.records + 5u * record, vec4u(3u * (high - low), 1u, regions.merged_indices + 3u * low, 0u));
                write4(regions.draws + 4u * record, vec4u(regions.entries, 0u, 0u, 0u));
            } else {
                // A strip's second level is the same strip as a list.
                let strip = (cluster.flags & STRIP) != 0u;
                let range = select(level, 1u, strip && view.deindexed != 0u);
                let unindexed = view.deindexed != 0u || (batch.flags & (UNINDEXED | QUADS)) != 0u;
                let index_count = cluster.index_count[range] * select(1u, 6u, (batch.flags & QUADS) != 0u);
                write4(regions.records + 5u * record, vec4u(index_count, count, select(cluster.first_index[range], 0u, unindexed), 0u));
                write4(regions.draws + 4u * record, vec4u(regions.visible + first, cluster.vertices, cluster.first_index[range], batch.cluster * LEVELS + level));
                if (cluster.flags & FACES) != 0u {
                    atomicAdd(&scratch[TRIANGLES], count * (cluster.index_count[select(level, 1u, strip)] / 3u));
                }
            }
            atomicAdd(&scratch[DRAWS], 1u);
            record++;
        }
        for (; record < end_record; record++) {
            write4(regions.records + 5u * record, vec4u());
        }
    }
}
