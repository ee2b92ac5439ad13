// Composes the world transform of every node that changed or has a changed ancestor.
//
// A dispatch takes one band of depths. Each thread climbs to the band above, which an earlier dispatch finished,
// so that no thread waits for another and a chain of n nodes needs about sqrt(n) dispatches.
#include "dispatch"
#include "layouts"
#include "scene/wide.wgsl"

struct Band { first_depth: u32, end_depth: u32, nodes: u32, stamp: u32, everything: u32, zero: u32 }

@group(0) @binding(0) var<storage> band: Band;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> edited: array<u32>; // the stamp of each node's last edit
@group(0) @binding(3) var<storage, read_write> node_worlds: array<NodeWorld>;

const ALIVE_AND_VISIBLE = 3u;

fn negated(a: Wide) -> Wide {
    return Wide(-a.hi, -a.lo);
}

fn wide_cross(a: Wide, b: Wide) -> Wide {
    let forward = wide_mul(Wide(a.hi.yzx, a.lo.yzx), Wide(b.hi.zxy, b.lo.zxy));
    return wide_add(forward, negated(wide_mul(Wide(a.hi.zxy, a.lo.zxy), Wide(b.hi.yzx, b.lo.yzx))));
}

// Returns parent_from_node * m.
fn lifted(row: u32, node_from_local: WideAffine) -> WideAffine {
    let node = &nodes[row];
    let position = from_f64(node.position[0], node.position[1], node.position[2]);
    let axis = from_f64(node.rotation[0], node.rotation[1], node.rotation[2]);
    let w = from_f64(node.rotation[3], node.rotation[3], node.rotation[3]);
    let scale = from_f64(node.scale[0], node.scale[1], node.scale[2]);
    let shear = vec3f(node.shear[0], node.shear[1], node.shear[2]);
    var m = node_from_local;
    for (var index = 0u; index < 4u + unknown_zero; index++) {
        let given = column(m, index);
        var v = wide_mul(scale, given);
        v = normalised(v.hi, v.lo + vec3f(dot(shear.xy, given.hi.yz), shear.z * given.hi.z, 0.0));
        if any(axis.hi != vec3f()) {
            // v + w t + axis x t, where t = 2 axis x v
            let t = wide_cross(Wide(2.0 * axis.hi, 2.0 * axis.lo), v);
            v = wide_add(v, wide_add(wide_mul(w, t), wide_cross(axis, t)));
        }
        if index == 3u {
            v = wide_add(v, position);
        }
        m.hi[index] = v.hi;
        m.lo[index] = v.lo;
    }
    return m;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = thread_of(id);
    if row >= band.nodes || nodes[row].depth < band.first_depth || nodes[row].depth >= band.end_depth {
        return;
    }
    unknown_zero = band.zero;
    let steps = nodes[row].depth - band.first_depth + 1u;

    var stale = band.everything != 0u;
    var above = row;
    for (var climbed = 0u; climbed < steps && above != NONE; climbed++) {
        stale |= edited[above] == band.stamp;
        above = nodes[above].parent;
    }
    if !stale && (above == NONE || node_worlds[above].stamp != band.stamp) {
        return;
    }

    var m = WideAffine(IDENTITY, mat4x3f());
    var visible = true;
    for (var at = row; at != above; at = nodes[at].parent) {
        m = lifted(at, m);
        visible &= (nodes[at].flags & ALIVE_AND_VISIBLE) == ALIVE_AND_VISIBLE;
    }
    if above != NONE {
        let world_from_above = affine_of(node_worlds[above]);
        visible &= node_worlds[above].visible != 0u;
        for (var index = 0u; index < 4u + unknown_zero; index++) {
            let v = wide_apply(world_from_above, column(m, index), f32(index == 3u));
            m.hi[index] = v.hi;
            m.lo[index] = v.lo;
        }
    }
    node_worlds[row] = NodeWorld(transpose(m.hi), transpose(m.lo), band.stamp, u32(visible));
}
