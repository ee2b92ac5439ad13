// Whether a level's triangles are culled one by one. The includer binds view.

// Without a depth pyramid, a small level costs more to cull than to draw.
const LEAST_FILTERED_TRIANGLES = 256u;

fn is_worth_filtering(indices: u32) -> bool {
    return view.deindexed == 0u && (view.phase != SINGLE_PHASE || indices >= 3u * LEAST_FILTERED_TRIANGLES);
}
