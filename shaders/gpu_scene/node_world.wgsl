// Reading a node's world transform. The includer binds node_worlds.
#include "gpu_scene/wide.wgsl"

// Columns 0 to 2 are the axes, and 3 is the translation.
fn world_column(row: u32, column: u32) -> Wide {
    let world = &node_worlds[row];
    let at = 3u * column;
    return Wide(vec3f(world.hi[at], world.hi[at + 1u], world.hi[at + 2u]), vec3f(world.lo[at], world.lo[at + 1u], world.lo[at + 2u]));
}

fn world_axes(row: u32) -> mat3x3f {
    return mat3x3f(world_column(row, 0u).hi, world_column(row, 1u).hi, world_column(row, 2u).hi);
}

// Transforms a point (w = 1) or a direction (w = 0).
fn to_world(row: u32, local: Wide, w: f32) -> Wide {
    var sum = Wide();
    var rest = mat2x4f(vec4f(local.hi, w), vec4f(local.lo, 0.0));
    // The bound is not a constant, so that the loop is not unrolled: it compiles several times faster.
    for (var column = 0u; column < 4u + unknown_zero; column++) {
        sum = wide_add(sum, wide_mul(world_column(row, column), Wide(rest[0].xxx, rest[1].xxx)));
        rest = mat2x4f(rest[0].yzwx, rest[1].yzwx);
    }
    return sum;
}
