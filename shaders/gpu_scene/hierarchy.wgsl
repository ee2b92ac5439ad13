// Composes the world transform of every node that changed or has a changed ancestor.
//
// A dispatch takes one band of depths. Each thread climbs to the band above, which an earlier dispatch finished,
// so that no thread waits for another and a chain of n nodes needs about sqrt(n) dispatches.
#include "dispatch"
#include "layouts"
#include "gpu_scene/node_world.wgsl"

struct Band { first_depth: u32, end_depth: u32, nodes: u32, stamp: u32, everything: u32, zero: u32 }

@group(0) @binding(0) var<storage> band: Band;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> edited: array<u32>; // the stamp of each node's last edit
@group(0) @binding(3) var<storage, read_write> node_worlds: array<NodeWorld>;

const ALIVE_AND_VISIBLE = NODE_ALIVE | NODE_VISIBLE;

fn negated(a: Wide) -> Wide {
    return Wide(-a.hi, -a.lo);
}

fn wide_cross(a: Wide, b: Wide) -> Wide {
    let forward = wide_mul(Wide(a.hi.yzx, a.lo.yzx), Wide(b.hi.zxy, b.lo.zxy));
    return wide_add(forward, negated(wide_mul(Wide(a.hi.zxy, a.lo.zxy), Wide(b.hi.yzx, b.lo.yzx))));
}

// Takes a point (w = 1) or a direction (w = 0) from a node's space to its parent's.
fn to_parent(row: u32, local: Wide, w: f32) -> Wide {
    let node = &nodes[row];
    var v = wide_mul(from_f64(node.scale[0], node.scale[1], node.scale[2]), local);
    let sheared = vec3f(node.shear[0] * local.hi.y + node.shear[1] * local.hi.z, node.shear[2] * local.hi.z, 0.0);
    v = normalised(v.hi, v.lo + sheared);

    // By the quaternion (axis, c): v + 2 axis x (c v + axis x v), as two rounds of one sum.
    let axis = from_f64(node.rotation[0], node.rotation[1], node.rotation[2]);
    if any(axis.hi != vec3f()) {
        var sum = wide_mul(from_f64(node.rotation[3], node.rotation[3], node.rotation[3]), v);
        var crossed = v;
        for (var round = 0u; round < 2u + unknown_zero; round++) {
            let total = wide_add(sum, wide_cross(axis, crossed));
            sum = v;
            crossed = Wide(2.0 * total.hi, 2.0 * total.lo);
        }
        v = Wide(0.5 * crossed.hi, 0.5 * crossed.lo);
    }
    let position = from_f64(node.position[0], node.position[1], node.position[2]);
    return wide_add(v, Wide(w * position.hi, w * position.lo));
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
    var visible = true;
    var above = row;
    for (var climbed = 0u; climbed < steps && above != NONE; climbed++) {
        stale = stale || edited[above] == band.stamp;
        visible = visible && (nodes[above].flags & ALIVE_AND_VISIBLE) == ALIVE_AND_VISIBLE;
        above = nodes[above].parent;
    }
    if !stale && (above == NONE || node_worlds[above].stamp != band.stamp) {
        return;
    }

    for (var column = 0u; column < 4u + unknown_zero; column++) {
        let w = f32(column == 3u);
        var v = Wide(vec3f(vec3u(column) == vec3u(0u, 1u, 2u)), vec3f());
        for (var at = row; at != above; at = nodes[at].parent) {
            v = to_parent(at, v, w);
        }
        if above != NONE {
            v = to_world(above, v, w);
        }
        let world = &node_worlds[row];
        let first = 3u * column;
        world.hi[first] = v.hi.x;
        world.hi[first + 1u] = v.hi.y;
        world.hi[first + 2u] = v.hi.z;
        world.lo[first] = v.lo.x;
        world.lo[first + 1u] = v.lo.y;
        world.lo[first + 2u] = v.lo.z;
    }
    node_worlds[row].stamp = band.stamp;
    node_worlds[row].visible = u32(visible && (above == NONE || node_worlds[above].visible != 0u));
}
