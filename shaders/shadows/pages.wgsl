// Decides what becomes of each page of a map in this frame, and records that it will then be ready.
//
// A wanted page that is not ready is restored from the cache of still casters if that has it. Otherwise it is cleared,
// the still casters are drawn and it is saved. Either way the movers are then drawn over it.
#include "dispatch"
#include "layouts"
#include "shadow_layouts"
#include "bits.wgsl"
#include "shadows/work.wgsl"

@group(0) @binding(0) var<storage> shadow_maps: array<ShadowMap>;
@group(0) @binding(1) var<storage, read_write> shadow_views: array<View>; // two for each map: still casters, and movers
@group(0) @binding(2) var<storage, read_write> page_states: array<PageState>;
@group(0) @binding(3) var<storage, read_write> work: ShadowWork;
@group(0) @binding(4) var<storage, read_write> quads: array<u32>; // those that save are listed from the end

var<workgroup> drawn: array<atomic<u32>, 2>;

// A quad is a run of pages in a row: map << 16 | clears << 15 | row << 10 | first << 5 | last.
fn list_runs(pages: u32, quad: u32, saves: bool) {
    var rest = pages;
    while rest != 0u {
        let first = firstTrailingBit(rest);
        let last = min(firstTrailingBit(~rest & (0xffffffffu << first)), 32u) - 1u;
        let at = atomicAdd(&work.draws[select(1u, 5u, saves)], 1u);
        quads[select(at, arrayLength(&quads) - 1u - at, saves)] = quad | (first << 5u) | last;
        rest &= ~bit_range(first, last);
    }
}

@compute @workgroup_size(SHADOW_PAGES)
fn main(@builtin(local_invocation_index) row: u32, @builtin(workgroup_id) group: vec3u) {
    atomicStore(&drawn[row % 2u], 0u); // Mesa 22 does not clear workgroup memory
    workgroupBarrier();
    let map = shadow_maps[group.x];
    let state = &page_states[map.slot];
    let shift = map.window - state.window;
    let old_row = u32(i32(row) + shift.y);
    var still = 0u;
    var ready = 0u;
    if state.key == map.key && old_row < SHADOW_PAGES && abs(shift.x) < i32(SHADOW_PAGES) {
        still = (state.still[old_row] >> u32(max(shift.x, 0))) << u32(max(-shift.x, 0));
        ready = select(0u, state.ready[row], all(shift == vec2i()));
    }
    var wanted = 0xffffffffu;
    if map.wants_all == 0u {
        wanted = atomicLoad(&work.wanted[group.x * SHADOW_PAGES + row]);
    }
    let stale = wanted & ~ready;
    let restored = select(0u, stale & still, map.keeps_still != 0u);
    let cleared = stale & ~restored;
    let saved = select(0u, cleared, map.keeps_still != 0u);
    atomicOr(&drawn[0], cleared);
    atomicOr(&drawn[1], stale);
    storageBarrier();
    workgroupBarrier();

    state.still[row] = still | saved;
    state.ready[row] = ready | stale;
    shadow_views[2u * group.x].shadow_pages[row].x = cleared;
    shadow_views[2u * group.x + 1u].shadow_pages[row].x = stale;
    if row == 0u {
        state.key = map.key;
        state.window = map.window;
        state.clip_from_world = shadow_views[2u * group.x].clip_from_world;
        state.origin = shadow_views[2u * group.x].eye_hi;
        // A view with no page to draw sees no layer, and culling gives up at once.
        shadow_views[2u * group.x].layers *= u32(atomicLoad(&drawn[0]) != 0u);
        shadow_views[2u * group.x + 1u].layers *= u32(atomicLoad(&drawn[1]) != 0u);
        atomicStore(&work.draws[0], 6u);
        atomicStore(&work.draws[4], 6u);
    }

    list_runs(restored, (group.x << 16u) | (row << 10u), false);
    list_runs(cleared, (group.x << 16u) | (1u << 15u) | (row << 10u), false);
    // The cache wraps round, so that a page stays where it is while the window moves.
    let turn = vec2u(map.window) % SHADOW_PAGES;
    let wrapped = (saved << turn.x) | (saved >> ((SHADOW_PAGES - turn.x) % SHADOW_PAGES));
    list_runs(wrapped, (group.x << 16u) | (((row + turn.y) % SHADOW_PAGES) << 10u), true);
}
