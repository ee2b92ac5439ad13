// Prefix sums, which give each thing that passed a test its place in a list. Lists so keep the order of the items,
// whichever thread came first.
//
// A workgroup takes one block of words. The kernel that wrote them has added up each block's total, so no workgroup
// waits for another. The last one writes the sizes of the dispatches that follow.
#include "dispatch"
#include "layouts"

// 0 counts kept cells, 1 survivors, 2 their meshlets and 3 the meshlets' triangles.
override STEP: u32 = 0;

@group(0) @binding(0) var<storage> regions: ScratchLayout;
@group(0) @binding(1) var<storage, read_write> scratch: array<u32>;
@group(0) @binding(2) var<storage, read_write> dispatches: array<vec4u>;

// For each thread, the sum of its own words and its share of the earlier blocks' totals.
var<workgroup> sums: array<vec2u, SCAN_THREADS>;

// Where the words, their blocks' totals and the result are, and how many words there are.
fn subject() -> vec4u {
    if STEP == 0u {
        return vec4u(regions.cell_masks, regions.cell_totals, regions.cell_ranks, (regions.cells + 31u) / 32u);
    }
    if STEP == 1u {
        return vec4u(regions.masks, regions.survivor_totals, regions.ranks, scratch[KEPT_CELLS] * regions.buckets);
    }
    if STEP == 2u {
        let count = min(scratch[SURVIVORS], regions.most_meshlets);
        return vec4u(regions.meshlet_ranks, regions.meshlet_totals, regions.meshlet_ranks, count);
    }
    return vec4u(regions.triangle_masks, regions.triangle_totals, regions.triangle_ranks, scratch[MESHLETS]);
}

fn amount(word: u32) -> u32 {
    return select(countOneBits(word), word, STEP == 2u);
}

fn blocks_for(words: u32) -> vec4u {
    return vec4u(words / SCAN_BLOCK + 1u, 1u, 1u, 0u);
}

fn finish(total: u32) {
    if STEP == 0u {
        scratch[KEPT_CELLS] = total;
        scratch[BOX_VERTICES] = 24u;
        dispatches[0] = blocks_for(total * regions.buckets);
        dispatches[1] = vec4u(groups_for(total * CELL), 0u);
        dispatches[2] = vec4u(groups_for(total), 0u);
    }
    if STEP == 1u {
        scratch[SURVIVORS] = total;
        scratch[BOX_INSTANCES] = total;
        dispatches[0] = blocks_for(min(total, regions.most_meshlets));
        dispatches[1] = vec4u(groups_for(total), 0u);
    }
    if STEP == 2u {
        let meshlets = min(total, regions.most_meshlets);
        scratch[MESHLETS] = meshlets;
        dispatches[0] = blocks_for(meshlets);
        dispatches[1] = vec4u(groups_for(meshlets), 0u);
    }
    if STEP == 3u {
        scratch[KEPT_TRIANGLES] = total;
    }
}

@compute @workgroup_size(SCAN_THREADS)
fn main(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) block: vec3u) {
    let at = subject();
    // A word of cells takes longer, as its cells are listed too.
    let share = select(SCAN_BLOCK / SCAN_THREADS, 1u, STEP == 0u);
    let start = (block.x * SCAN_THREADS + thread) * share;
    let end = min(start + share, at.w);
    var own = vec2u();
    for (var index = start; index < end; index++) {
        own.x += amount(scratch[at.x + index]);
    }
    for (var earlier = thread; earlier < block.x; earlier += SCAN_THREADS) {
        own.y += scratch[at.y + earlier];
    }
    sums[thread] = own;
    workgroupBarrier();
    if start > at.w {
        return;
    }

    var rank = 0u;
    for (var other = 0u; other < select(SCAN_THREADS, thread, block.x == 0u); other++) {
        rank += select(0u, sums[other].x, other < thread) + sums[other].y;
    }
    for (var index = start; index < end; index++) {
        let word = scratch[at.x + index];
        scratch[at.z + index] = rank;
        if STEP == 0u {
            for (var bits = word; bits != 0u; bits &= bits - 1u) {
                scratch[regions.kept_cells + rank + countOneBits(word ^ bits)] = index * 32u + firstTrailingBit(bits);
            }
        }
        rank += amount(word);
    }
    if start + share > at.w {
        scratch[at.z + at.w] = rank;
        finish(rank);
    }
}
