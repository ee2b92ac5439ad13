// Writes each run's drawIndexedIndirect records, and beside each what its vertex shader must know.
//
// A run's survivors in one bucket are neighbours in the list, so the ranks of its two ends give their place and count.
// firstInstance and baseVertex stay zero: many devices lack the first, and DX12 hides both from bundles' shaders.
#include "dispatch"
#include "layouts"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> plan: Plan;
@group(0) @binding(2) var<storage> runs: array<Run>;
@group(0) @binding(3) var<storage> pieces: array<Piece>;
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

// An item's place among the kept cells: how many come before its cell, and the bits of the seats before its own.
fn place_of(item: u32) -> vec2u {
    let cell = item / CELL;
    let mask = word(plan.cell_masks + cell / 32u);
    let before = word(plan.cell_ranks + cell / 32u) + countOneBits(mask & ((1u << (cell % 32u)) - 1u));
    return vec2u(before, select(0u, (1u << (item % CELL)) - 1u, ((mask >> (cell % 32u)) & 1u) != 0u));
}

fn rank_of(place: vec2u, bucket: u32) -> u32 {
    let index = bucket * word(KEPT_CELLS) + place.x;
    return word(plan.ranks + index) + countOneBits(word(plan.masks + index) & place.y);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= plan.runs {
        return;
    }
    let run = runs[thread_of(id)];
    let merged = (run.flags & MERGED_RUN) != 0u;
    let start = place_of(run.first_item);
    let end = place_of(run.end_item);
    let piece = &pieces[run.piece];
    for (var side = 0u; side < plan.sides && run.records != 0u; side++) {
        var record = run.first_record + side * run.records;
        let end_record = record + run.records;
        let first_bucket = select(plan.buckets + (side - plan.sides) * plan.levels, side, merged);
        for (var level = 0u; level < select(min(piece.level_count, plan.levels), 1u, merged) && record < end_record; level++) {
            let first = rank_of(start, first_bucket + level);
            let count = rank_of(end, first_bucket + level) - first;
            if count == 0u {
                continue;
            }
            if merged {
                let low = word(plan.triangle_ranks + first * plan.entry_words);
                let high = word(plan.triangle_ranks + (first + count) * plan.entry_words);
                write4(plan.records + 5u * record, vec4u(3u * (high - low), 1u, plan.merged_indices + 3u * low, 0u));
                write4(plan.draws + 4u * record, vec4u(plan.entries, 0u, 0u, 0u));
            } else {
                // A strip's second level is the same strip as a list.
                let strip = (piece.flags & STRIP) != 0u;
                let range = select(level, 1u, strip && view.corners != 0u);
                let unindexed = view.corners != 0u || (run.flags & (UNINDEXED | QUADS)) != 0u;
                let corners = piece.index_count[range] * select(1u, 6u, (run.flags & QUADS) != 0u);
                write4(plan.records + 5u * record, vec4u(corners, count, select(piece.first_index[range], 0u, unindexed), 0u));
                write4(plan.draws + 4u * record, vec4u(plan.visible + first, piece.vertices, piece.first_index[range], run.piece * LEVELS + level));
                if (piece.flags & FACES) != 0u {
                    atomicAdd(&scratch[TRIANGLES], count * (piece.index_count[select(level, 1u, strip)] / 3u));
                }
            }
            atomicAdd(&scratch[DRAWS], 1u);
            record++;
        }
        for (; record < end_record; record++) {
            write4(plan.records + 5u * record, vec4u());
        }
    }
}
