// A cull item's bounding box. The includer binds clusters and posed_boxes, and for `item_box` nodes.

// A transformed box, as its centre and three half axes. It is exact under any scale or shear.
struct OrientedBox { center: vec3f, axes: mat3x3f }

fn placed(box: Box, world_from_local: mat4x3f) -> OrientedBox {
    let m = world_from_local;
    return OrientedBox(m * vec4f(box.center, 1.0), mat3x3f(m[0] * box.half.x, m[1] * box.half.y, m[2] * box.half.z));
}

fn extent(oriented: OrientedBox) -> vec3f {
    return abs(oriented.axes[0]) + abs(oriented.axes[1]) + abs(oriented.axes[2]);
}

fn cluster_box(cluster: u32) -> Box {
    return Box(clusters[cluster].center, clusters[cluster].half);
}

// A cluster's box as the instance with this tag poses it.
fn posed_box(cluster: u32, tag: u32) -> Box {
    var box = cluster_box(cluster);
    if (tag & DEFORMED) != 0u {
        let posed = &posed_boxes[posed_boxes[tag >> TAG_BITS].clusters + cluster];
        box = Box(posed.center, posed.half);
    }
    return box;
}

// With room for a vertex function to move it by `reach`, in world units.
fn with_reach(oriented: OrientedBox, reach: f32) -> OrientedBox {
    var box = oriented;
    if reach > 0.0 {
        let half = extent(oriented) + 1.0001 * reach;
        box.axes = mat3x3f(half.x, 0.0, 0.0, 0.0, half.y, 0.0, 0.0, 0.0, half.z);
    }
    return box;
}

fn item_box(item: CullItem, tag: u32, world_from_local: mat4x3f) -> OrientedBox {
    return with_reach(undisplaced_box(item, tag, world_from_local), nodes[tag >> TAG_BITS].reach);
}

fn undisplaced_box(item: CullItem, tag: u32, world_from_local: mat4x3f) -> OrientedBox {
    let box = posed_box(item.cluster & CLUSTER_ROW, tag);
    let m = world_from_local;
    if (item.cluster & BILLBOARD) != 0u {
        // It may face any way.
        let radius = length((abs(box.center) + box.half) * vec3f(length(m[0]), length(m[1]), length(m[2])));
        return OrientedBox(m[3], mat3x3f(radius, 0.0, 0.0, 0.0, radius, 0.0, 0.0, 0.0, radius));
    }
    return placed(box, m);
}
