// Listing lights by froxel, first step: a bit mask of the lights that touch each column, row and slice of the grid.

#include "dispatch"
#include "shading/lighting.wgsl"

@group(0) @binding(0) var<storage, read> lighting: Lighting;
@group(0) @binding(1) var local_lights: texture_2d<f32>; // unfilterable
@group(0) @binding(2) var<storage, read_write> slab_masks: array<u32>;
@group(0) @binding(3) var<storage, read_write> list_end: u32;

// The plane between slab `edge - 1` and slab `edge` of an axis, facing the latter.
fn boundary(axis: u32, edge: f32) -> vec4f {
    if axis == 2u {
        let depth = lighting.slicing.x + (exp2(edge / lighting.slicing.z) - 1.0) / lighting.slicing.y;
        return vec4f(lighting.view_axis, -depth);
    }
    let rows = transpose(lighting.clip_from_world);
    let across = rows[0] - (2.0 * edge / f32(FROXELS_X) - 1.0) * rows[3];
    let down = -rows[1] - (2.0 * edge / f32(FROXELS_Y) - 1.0) * rows[3];
    let plane = select(down, across, axis == 0u);
    return plane / length(plane.xyz);
}

@compute @workgroup_size(WORKGROUP)
fn mask_slabs(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread == 0u {
        list_end = 2u * FROXELS_X * FROXELS_Y * FROXELS_Z;
    }
    let words = (lighting.light_count + 31u) / 32u;
    let slab = thread / words;
    if slab >= FROXELS_X + FROXELS_Y + FROXELS_Z {
        return;
    }
    let axis = u32(slab >= FROXELS_X) + u32(slab >= FROXELS_X + FROXELS_Y);
    let index = f32(slab - vec3u(0u, FROXELS_X, FROXELS_X + FROXELS_Y)[axis]);
    // A little overlap covers rounding in the fragment's choice of froxel.
    let low = boundary(axis, index - 0.01);
    let high = boundary(axis, index + 1.01);

    let first = thread % words * 32u;
    var mask = 0u;
    for (var bit = 0u; bit < min(32u, lighting.light_count - first); bit++) {
        let reach = light_field(local_lights, first + bit, LIGHT_REACH);
        let centre = vec4f(reach.xyz, 1.0);
        mask |= u32(dot(low, centre) >= -reach.w && dot(high, centre) <= reach.w) << bit;
    }
    slab_masks[thread] = mask;
}
