// Lists each kept cell's survivors at their ranks, and remembers them as the next frame's occluders.
#include "dispatch"
#include "layouts"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> plan: Plan;
@group(0) @binding(2) var<storage> items: array<Item>;
@group(0) @binding(3) var<storage> pieces: array<Piece>;
@group(0) @binding(4) var<storage, read_write> scratch: array<atomic<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let kept = thread_of(id);
    let kept_cells = atomicLoad(&scratch[KEPT_CELLS]);
    if kept >= kept_cells {
        return;
    }
    let cell = atomicLoad(&scratch[plan.kept_cells + kept]);
    var survivors = 0u;
    var merged_indices = 0u;
    for (var bucket = 0u; bucket < plan.buckets; bucket++) {
        var bits = atomicLoad(&scratch[plan.masks + bucket * kept_cells + kept]);
        var rank = atomicLoad(&scratch[plan.ranks + bucket * kept_cells + kept]);
        survivors |= bits;
        for (; bits != 0u; bits &= bits - 1u) {
            let item = items[cell * CELL + firstTrailingBit(bits)];
            if (item.piece & MERGED) == 0u {
                atomicStore(&scratch[plan.visible + rank], item.slot);
            } else {
                let piece = item.piece & PIECE_ROW;
                atomicStore(&scratch[plan.entries + 3u * rank], item.slot);
                atomicStore(&scratch[plan.entries + 3u * rank + 1u], pieces[piece].vertices);
                atomicStore(&scratch[plan.entries + 3u * rank + 2u], item.piece);
                merged_indices += pieces[piece].index_count[0];
            }
            rank++;
        }
    }
    let tally = atomicLoad(&scratch[plan.tallies + kept]);
    if tally != 0u {
        atomicAdd(&scratch[OTHERS_IN_FRUSTUM], tally & 63u);
        atomicAdd(&scratch[HIDDEN_ITEMS], (tally >> 6u) & 63u);
        atomicAdd(&scratch[HIDDEN_TRIANGLES], tally >> 12u);
    }
    if merged_indices != 0u {
        atomicAdd(&scratch[TRIANGLES], merged_indices / 3u);
    }
    if view.phase == UNHIDDEN {
        atomicStore(&scratch[plan.history + cell], survivors);
    }
}
