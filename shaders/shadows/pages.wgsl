// Decides what becomes of each page of a map in this frame, and records that it will then be ready.
//
// A wanted page that is not ready is restored from the cache of still casters if that has it. Otherwise it is cleared,
// the still casters are drawn and it is saved. Either way the movers are then drawn over it.
// In a map that keeps nothing, only the wanted patches of a page are drawn, and it does not become ready.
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

// Each bit of a row of pages four times over.
fn patches_of(pages: u32) -> vec4u {
    var bits = (vec4u(pages) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(0xffu);
    bits = (bits | (bits << vec4u(12u))) & vec4u(0x000f000fu);
    bits = (bits | (bits << vec4u(6u))) & vec4u(0x03030303u);
    return ((bits | (bits << vec4u(3u))) & vec4u(0x11111111u)) * 15u;
}

// The pages that a row of patches touches.
fn pages_of(patches: vec4u) -> u32 {
    var bits = patches | (patches >> vec4u(2u));
    bits = (bits | (bits >> vec4u(1u))) & vec4u(0x11111111u);
    bits = (bits | (bits >> vec4u(3u))) & vec4u(0x03030303u);
    bits = (bits | (bits >> vec4u(6u))) & vec4u(0x000f000fu);
    bits = (bits | (bits >> vec4u(12u))) & vec4u(0xffu);
    return bits.x | (bits.y << 8u) | (bits.z << 16u) | (bits.w << 24u);
}

fn wanted_patches(map: u32, row: u32) -> vec4u {
    let at = 4u * (map * SHADOW_PATCHES + row);
    return vec4u(
        atomicLoad(&work.wanted_patches[at]), atomicLoad(&work.wanted_patches[at + 1u]),
        atomicLoad(&work.wanted_patches[at + 2u]), atomicLoad(&work.wanted_patches[at + 3u]),
    );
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
    var whole = wanted;
    if map.wants_all == 0u {
        whole = atomicLoad(&work.wanted[group.x * SHADOW_PAGES + row]);
        wanted = whole;
        for (var part = 4u * row; part < 4u * row + 4u; part++) {
            wanted |= pages_of(wanted_patches(group.x, part));
        }
        whole = select(whole, wanted, map.keeps_still != 0u);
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
    state.ready[row] = ready | (stale & whole);
    for (var part = 4u * row; part < 4u * row + 4u; part++) {
        let patches = patches_of(whole) | wanted_patches(min(group.x, MOST_SUN_MAPS - 1u), part);
        shadow_views[2u * group.x].shadow_patches[part] = patches_of(cleared) & patches;
        shadow_views[2u * group.x + 1u].shadow_patches[part] = patches_of(stale) & patches;
    }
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
