// Writes each joint's skinning matrix, in the space of the node that is skinned.
#include "dispatch"
#include "layouts"
#include "gpu_scene/row_kernel.wgsl"
#include "gpu_scene/node_world.wgsl"

@group(0) @binding(0) var<storage> row_list: RowList;
@group(0) @binding(1) var<storage> joints: array<Joint>;
@group(0) @binding(2) var<storage> node_worlds: array<NodeWorld>;
@group(0) @binding(3) var<storage, read_write> palette: array<mat3x4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = thread_of(id);
    if row >= row_list.count || joints[row].owner == NONE {
        return;
    }
    let joint = joints[row];
    unknown_zero = row_list.zero;
    let owner = world_column(joint.owner, 3u);
    let offset = wide_add(world_column(joint.node, 3u), Wide(-owner.hi, -owner.lo)).hi;
    let axes = world_axes(joint.node);
    let world_from_joint = mat4x3f(axes[0], axes[1], axes[2], offset);

    let m = world_axes(joint.owner);
    let cofactors = mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    let volume = dot(m[0], cofactors[0]);
    let owner_from_world = transpose(cofactors) * select(1.0 / volume, 0.0, volume == 0.0);

    let b = joint.inverse_bind;
    let joint_from_mesh = mat4x4f(b[0], b[4], b[8], 0.0, b[1], b[5], b[9], 0.0, b[2], b[6], b[10], 0.0, b[3], b[7], b[11], 1.0);
    palette[row] = transpose(owner_from_world * world_from_joint * joint_from_mesh);
}
