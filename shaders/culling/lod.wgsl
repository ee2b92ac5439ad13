// Chooses a cluster's level of detail. The includer binds view, nodes, clusters and posed_boxes, and
// defines `error_share(cluster, tag, world_from_local)`, a factor on the allowed error.
#include "gpu_scene/stretch.wgsl"

// The largest error, in mesh units, that stays within the allowed pixels anywhere in a cluster's box.
// It can only shrink as the box grows, which is what makes a cut through the cluster tree free of gaps.
fn tolerance(cluster: u32, tag: u32, world_from_local: mat4x3f) -> f32 {
    let m = world_from_local;
    var pose = 1.0;
    if (tag & DEFORMED) != 0u {
        pose = posed_boxes[tag >> TAG_BITS].stretch;
    }
    let local_from_world = inverseSqrt(max(pose * pose * squared_stretch(mat3x3f(m[0], m[1], m[2])), 1e-37));
    let unit = view.lod_unit * local_from_world * error_share(cluster, tag, m);
    // A vertex function may move a level's vertices one way, and those that it leaves out the other.
    // The reach of a cloud that is thinned is only that of its points' size.
    let apart = select(2.0 * nodes[tag >> TAG_BITS].reach * local_from_world, 0.0, (clusters[cluster].flags & CLOUD) != 0u);
    if view.lod_orthographic != 0u {
        return max(unit - apart, 0.0);
    }
    let oriented = placed(posed_box(cluster, tag), m);
    let rows = view.lod_from_world;
    let center = vec4f(oriented.center, 1.0) * rows;
    let half = extent(OrientedBox(center, transpose(mat3x3f(rows[0].xyz, rows[1].xyz, rows[2].xyz)) * oriented.axes));
    let away = length(max(abs(center) - half, vec3f()));
    // Off the axis by an angle, perspective magnifies by 1 + tan^2 of it.
    let tangent = (abs(center.xy) + half.xy) / max(-center.z - half.z, 1e-12);
    return max(unit * away / (1.0 + min(dot(tangent, tangent), view.lod_corner)) - apart, 0.0);
}

// Returns NONE where the cluster's parent or children are drawn instead.
fn level_of(cluster: u32, flags: u32, tag: u32, world_from_local: mat4x3f) -> u32 {
    if (flags & SIMPLIFY) == 0u || view.lod_unit == 0.0 {
        return select(NONE, 0u, (flags & CLUSTERED) == 0u || clusters[cluster].error[0] == 0.0);
    }
    // One evaluation serves the parent and then the cluster, so that relatives agree to the last bit.
    let parent = clusters[cluster].parent;
    var allowed = 0.0;
    var subject = select(parent, cluster, parent == NONE);
    loop {
        allowed = tolerance(subject, tag, world_from_local);
        if subject == cluster {
            break;
        }
        if clusters[parent].error[0] <= allowed {
            return NONE;
        }
        subject = cluster;
    }
    var level = 0u;
    // A level can have no error at rest, and yet lack the vertices that a function moves.
    let count = select(clusters[cluster].level_count, min(clusters[cluster].level_count, 1u), (tag & DISPLACED) != 0u && allowed == 0.0);
    while level < count && clusters[cluster].error[level] <= allowed {
        level++;
    }
    return level - 1u; // wraps round to NONE
}
