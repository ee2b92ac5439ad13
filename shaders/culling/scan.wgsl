// Ranks the set bits of a list of masks by a prefix sum, in one workgroup, and writes the next dispatch's size.
// A survivor's rank is its place in a list, so lists keep the order of the items, whichever thread came first.
#include "dispatch"
#include "layouts"

@group(0) @binding(0) var<storage> regions: ScratchLayout;
@group(0) @binding(1) var<storage, read_write> scratch: array<u32>;
@group(0) @binding(2) var<storage, read_write> dispatches: array<vec4u>;

const THREADS = 128u;
var<workgroup> sums: array<u32, THREADS>;

// Writes the count of bits before each mask, and after them the total, which it returns.
fn rank_masks(thread: u32, masks: u32, ranks: u32, count: u32) -> u32 {
    let share = (count + THREADS - 1u) / THREADS;
    let first = min(thread * share, count);
    let end = min(first + share, count);
    var own = 0u;
    for (var index = first; index < end; index++) {
        own += countOneBits(scratch[masks + index]);
    }
    sums[thread] = own;
    workgroupBarrier();

    var rank = 0u;
    var total = 0u;
    for (var other = 0u; other < THREADS; other++) {
        rank += select(0u, sums[other], other < thread);
        total += sums[other];
    }
    for (var index = first; index < end; index++) {
        scratch[ranks + index] = rank;
        rank += countOneBits(scratch[masks + index]);
    }
    if thread == 0u {
        scratch[ranks + count] = total;
    }
    storageBarrier();
    return total;
}

override STEP: u32 = 0;

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) thread: u32) {
    if STEP == 0u {
        // Cells: list those kept, and clear a mask for each of them in every bucket.
        let words = (regions.cells + 31u) / 32u;
        let kept = rank_masks(thread, regions.cell_masks, regions.cell_ranks, words);
        for (var word = thread; word < words; word += THREADS) {
            var rank = scratch[regions.cell_ranks + word];
            for (var bits = scratch[regions.cell_masks + word]; bits != 0u; bits &= bits - 1u) {
                scratch[regions.kept_cells + rank] = word * 32u + firstTrailingBit(bits);
                scratch[regions.tallies + rank] = 0u;
                rank++;
            }
        }
        for (var index = thread; index < kept * regions.buckets; index += THREADS) {
            scratch[regions.masks + index] = 0u;
        }
        if thread == 0u {
            scratch[KEPT_CELLS] = kept;
            scratch[BOX_VERTICES] = 24u;
            scratch[BOX_INSTANCES] = kept * CELL;
            dispatches[0] = vec4u(groups_for(kept * CELL), 0u);
            dispatches[1] = vec4u(groups_for(kept), 0u);
        }
    } else if STEP == 1u {
        // Items, bucket after bucket. Those to be merged fill the first buckets.
        let kept = scratch[KEPT_CELLS];
        let survivors = rank_masks(thread, regions.masks, regions.ranks, kept * regions.buckets);
        if thread == 0u {
            let merged = scratch[regions.ranks + kept * (regions.buckets - regions.levels * regions.sides)];
            scratch[SURVIVORS] = survivors;
            scratch[MERGED_SURVIVORS] = merged;
            dispatches[2] = vec4u(groups_for(merged * regions.entry_words), 0u);
        }
    } else {
        rank_masks(thread, regions.triangle_masks, regions.triangle_ranks, scratch[MERGED_SURVIVORS] * regions.entry_words);
    }
}
