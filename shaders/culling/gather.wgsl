// Lists each kept cell's survivors at their ranks, and remembers them as the next frame's occluders.
#include "dispatch"
#include "layouts"
#include "culling/filtering.wgsl"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> regions: ScratchLayout;
@group(0) @binding(2) var<storage> cull_items: array<CullItem>;
@group(0) @binding(3) var<storage> clusters: array<Cluster>;
@group(0) @binding(4) var<storage, read_write> scratch: array<atomic<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let kept = thread_of(id);
    let kept_cells = atomicLoad(&scratch[KEPT_CELLS]);
    if kept >= kept_cells {
        return;
    }
    let cell = atomicLoad(&scratch[regions.kept_cells + kept]);
    let first_plain_bucket = regions.buckets - regions.levels * regions.sides;
    var survivors = 0u;
    var merged_indices = 0u;
    for (var bucket = 0u; bucket < regions.buckets; bucket++) {
        var bits = atomicLoad(&scratch[regions.masks + bucket * kept_cells + kept]);
        var rank = atomicLoad(&scratch[regions.ranks + bucket * kept_cells + kept]);
        let merged = bucket < first_plain_bucket;
        let level = select((bucket - first_plain_bucket) % regions.levels, 0u, merged);
        survivors |= bits;
        for (; bits != 0u; bits &= bits - 1u) {
            let index = cell * CELL + firstTrailingBit(bits);
            let item = cull_items[index];
            let cluster = item.cluster & CLUSTER_ROW;
            let indices = clusters[cluster].index_count[level];
            atomicStore(&scratch[regions.survivors + rank], index * LEVELS + level);
            if merged {
                atomicStore(&scratch[regions.entries + 3u * rank], item.slot);
                atomicStore(&scratch[regions.entries + 3u * rank + 1u], clusters[cluster].vertices);
                atomicStore(&scratch[regions.entries + 3u * rank + 2u], item.cluster);
                merged_indices += indices;
            } else {
                atomicStore(&scratch[regions.visible + rank], item.slot);
            }
            if rank < regions.most_meshlets {
                let filtered = merged || ((item.cluster & FILTERED) != 0u && is_worth_filtering(indices));
                let meshlets = select(0u, (indices / 3u + MESHLET - 1u) / MESHLET, filtered);
                atomicStore(&scratch[regions.meshlet_ranks + rank], meshlets);
                atomicStore(&scratch[regions.slabs + rank], select(0xffffffffu, 0u, filtered));
                atomicAdd(&scratch[regions.meshlet_totals + rank / SCAN_BLOCK], meshlets);
            }
            rank++;
        }
    }
    let tally = atomicLoad(&scratch[regions.tallies + kept]);
    if tally != 0u {
        atomicAdd(&scratch[OTHERS_IN_FRUSTUM], tally & 63u);
        atomicAdd(&scratch[HIDDEN_ITEMS], (tally >> 6u) & 63u);
        atomicAdd(&scratch[HIDDEN_TRIANGLES], tally >> 12u);
    }
    if merged_indices != 0u {
        atomicAdd(&scratch[TRIANGLES], merged_indices / 3u);
    }
    if view.phase == LATE {
        atomicStore(&scratch[regions.history + cell], survivors);
    }
}
