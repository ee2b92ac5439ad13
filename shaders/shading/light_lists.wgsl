// Listing lights by froxel, second step: a froxel's lights are those in its column, its row and its slice.
// A froxel that finds the pool full takes every light instead, which is slower and gives the same picture.

#include "dispatch"
#include "shading/lighting.wgsl"

@group(0) @binding(0) var<storage, read> lighting: Lighting;
@group(0) @binding(1) var<storage, read> slab_masks: array<u32>;
@group(0) @binding(2) var<storage, read_write> list_end: atomic<u32>;
@group(0) @binding(3) var<storage, read_write> light_lists: array<u32>;

fn shared_lights(at: vec3u) -> u32 {
    return slab_masks[at.x] & slab_masks[at.y] & slab_masks[at.z];
}

@compute @workgroup_size(WORKGROUP)
fn list_lights(@builtin(global_invocation_id) id: vec3u) {
    let froxel = thread_of(id);
    let words = (lighting.light_count + 31u) / 32u;
    let cell = vec3u(froxel % FROXELS_X, froxel / FROXELS_X % FROXELS_Y, froxel / (FROXELS_X * FROXELS_Y));
    let masks = (cell + vec3u(0u, FROXELS_X, FROXELS_X + FROXELS_Y)) * words;

    var count = 0u;
    for (var word = 0u; word < words; word++) {
        count += countOneBits(shared_lights(masks + word));
    }
    var start = 0u;
    if count > 0u && count < lighting.light_count {
        start = atomicAdd(&list_end, count);
        if start + count > arrayLength(&light_lists) {
            start = 0u;
            count = lighting.light_count;
        }
    }
    light_lists[2u * froxel] = start;
    light_lists[2u * froxel + 1u] = count;
    if start == 0u {
        return;
    }
    for (var word = 0u; word < words; word++) {
        for (var mask = shared_lights(masks + word); mask != 0u; mask &= mask - 1u) {
            light_lists[start] = 32u * word + firstTrailingBit(mask);
            start++;
        }
    }
}
