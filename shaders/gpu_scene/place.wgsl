// Writes each changed instance's transform: world(parent) * TRS(slot) * local(node) * translate(mesh origin).
#include "dispatch"
#include "layouts"
#include "gpu_scene/row_kernel.wgsl"
#include "gpu_scene/node_world.wgsl"

// How many vec4s an instance has in the host's buffer: 1 is position and scale, 4 a matrix, 0 no such buffer.
override HOST_VECTORS: u32 = 0;

@group(0) @binding(0) var<storage> row_list: RowList;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> node_worlds: array<NodeWorld>;
@group(0) @binding(3) var<storage> meshes: array<MeshRow>;
@group(0) @binding(4) var<storage> shapes: array<Shape>;
@group(0) @binding(5) var<storage> positions: array<u32>; // float64s, or the host's buffer from word row_list.first
@group(0) @binding(6) var<storage, read_write> worlds: array<World>;

fn rotated(q: vec4f, m: mat3x3f) -> mat3x3f {
    let d = 2.0 * q.xyz;
    return mat3x3f(
        1.0 - d.y * q.y - d.z * q.z, d.x * q.y + d.z * q.w, d.x * q.z - d.y * q.w,
        d.x * q.y - d.z * q.w, 1.0 - d.x * q.x - d.z * q.z, d.y * q.z + d.x * q.w,
        d.x * q.z + d.y * q.w, d.y * q.z - d.x * q.w, 1.0 - d.x * q.x - d.y * q.y,
    ) * m;
}

fn stretch(scale: vec3f, shear: vec3f) -> mat3x3f {
    return mat3x3f(scale.x, 0.0, 0.0, shear.x, scale.y, 0.0, shear.y, shear.z, scale.z);
}

fn pair(word: u32) -> vec2u {
    return vec2u(positions[word], positions[word + 1u]);
}

fn host_vector(thread: u32, index: u32) -> vec4f {
    let word = row_list.first + 4u * (HOST_VECTORS * thread + index);
    return bitcast<vec4f>(vec4u(pair(word), pair(word + 2u)));
}

// Largest component 1, so that the determinant of a tiny object does not underflow.
fn to_unit_box(v: vec3f) -> vec3f {
    return v / max(max(abs(v.x), abs(v.y)), max(abs(v.z), 1e-37));
}

// The determinant of a flattened object is rounding noise, and counts as no mirror.
fn is_mirror(m: mat3x3f) -> bool {
    return determinant(mat3x3f(to_unit_box(m[0]), to_unit_box(m[1]), to_unit_box(m[2]))) < -2e-6;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if thread >= row_list.count {
        return;
    }
    let slot = row_of(thread);
    if slot == NONE {
        return;
    }
    let row = shapes[slot].node;
    if row == NONE {
        worlds[slot].tag = 0u;
        return;
    }
    if row_list.mode == STAMPED && node_worlds[row].stamp != row_list.stamp {
        return;
    }
    unknown_zero = row_list.zero;
    let node = &nodes[row];
    let shape = shapes[slot];

    var position: Wide;
    var linear = rotated(shape.rotation, stretch(shape.scale, vec3f()));
    if HOST_VECTORS == 0u {
        position = from_f64(pair(6u * slot), pair(6u * slot + 2u), pair(6u * slot + 4u));
    } else if HOST_VECTORS == 1u {
        position.hi = host_vector(thread, 0u).xyz;
        linear = stretch(vec3f(host_vector(thread, 0u).w), vec3f());
    } else {
        position.hi = host_vector(thread, 3u).xyz;
        linear = mat3x3f(host_vector(thread, 0u).xyz, host_vector(thread, 1u).xyz, host_vector(thread, 2u).xyz);
    }

    let mesh = &meshes[node.mesh];
    var origin = from_f64(mesh.origin[0], mesh.origin[1], mesh.origin[2]);
    var frame = row;
    // A plain node's slot is the identity, and then the node's own world transform serves, at full precision.
    if HOST_VECTORS != 0u || any(position.hi != vec3f()) || any(shape.rotation.xyz != vec3f()) || any(shape.scale != vec3f(1.0)) {
        let axis = from_f64(node.rotation[0], node.rotation[1], node.rotation[2]).hi;
        let w = from_f64(node.rotation[3], vec2u(), vec2u()).hi.x;
        let scale = from_f64(node.scale[0], node.scale[1], node.scale[2]).hi;
        let part = rotated(vec4f(axis, w), stretch(scale, vec3f(node.shear[0], node.shear[1], node.shear[2])));
        let shift = from_f64(node.position[0], node.position[1], node.position[2]);
        origin = wide_add(shift, Wide(part * origin.hi, part * origin.lo));
        origin = wide_add(position, Wide(linear * origin.hi, linear * origin.lo));
        linear = linear * part;
        frame = node.parent;
    }
    if frame != NONE {
        origin = to_world(frame, origin, 1.0);
        linear = world_axes(frame) * linear;
    }

    let tag = (row << TAG_BITS) | PLACED
        | select(SEEN, 0u, (node.flags & NODE_SHADOW_ONLY) != 0u)
        | select(0u, VISIBLE, node_worlds[row].visible != 0u)
        | select(0u, MIRRORED, is_mirror(linear))
        | select(0u, CASTS, (node.flags & NODE_CASTS_SHADOW) != 0u)
        | select(0u, DISPLACED, node.reach > 0.0)
        | select(0u, DEFORMED, mesh.rest_boxes != NONE && (node.joints & node.morphs) != NONE);
    worlds[slot] = World(transpose(mat4x3f(linear[0], linear[1], linear[2], origin.hi)), origin.lo, tag);
}
