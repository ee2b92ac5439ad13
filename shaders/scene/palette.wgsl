// Writes each joint's skinning matrix, in the space of the node that is skinned.
#include "dispatch"
#include "layouts"
#include "scene/job.wgsl"

@group(0) @binding(0) var<storage> job: Job;
@group(0) @binding(1) var<storage> joints: array<Joint>;
@group(0) @binding(2) var<storage> node_worlds: array<NodeWorld>;
@group(0) @binding(3) var<storage, read_write> palette: array<mat3x4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = thread_of(id);
    if row >= job.count || joints[row].owner == NONE {
        return;
    }
    let joint = joints[row];
    let world_from_owner = transpose(node_worlds[joint.owner].hi);
    var world_from_joint = transpose(node_worlds[joint.node].hi);
    let offset_lo = transpose(node_worlds[joint.node].lo)[3] - transpose(node_worlds[joint.owner].lo)[3];
    let offset_hi = bitcast<vec3f>(bitcast<vec3u>(world_from_joint[3] - world_from_owner[3]) ^ vec3u(job.zero));
    world_from_joint[3] = offset_hi + offset_lo;

    let m = world_from_owner;
    let cofactors = mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    let volume = dot(m[0], cofactors[0]);
    let owner_from_world = transpose(cofactors) * select(1.0 / volume, 0.0, volume == 0.0);

    let b = joint.inverse_bind;
    let joint_from_mesh = mat4x4f(b[0], b[4], b[8], 0.0, b[1], b[5], b[9], 0.0, b[2], b[6], b[10], 0.0, b[3], b[7], b[11], 1.0);
    palette[row] = transpose(owner_from_world * world_from_joint * joint_from_mesh);
}
