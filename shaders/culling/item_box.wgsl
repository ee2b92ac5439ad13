// An item's bounds. The includer binds pieces and posed_boxes.

// A parallelepiped: exact under any scale or shear.
struct Solid { center: vec3f, axes: mat3x3f }

fn placed(box: Box, world_from_local: mat4x3f) -> Solid {
    let m = world_from_local;
    return Solid(m * vec4f(box.center, 1.0), mat3x3f(m[0] * box.half.x, m[1] * box.half.y, m[2] * box.half.z));
}

fn extent(solid: Solid) -> vec3f {
    return abs(solid.axes[0]) + abs(solid.axes[1]) + abs(solid.axes[2]);
}

fn piece_box(piece: u32) -> Box {
    return Box(pieces[piece].center, pieces[piece].half);
}

fn item_solid(item: Item, tag: u32, world_from_local: mat4x3f) -> Solid {
    var box = piece_box(item.piece & PIECE_ROW);
    if (tag & DEFORMED) != 0u {
        box = posed_boxes[tag >> 4u];
    }
    let m = world_from_local;
    if (item.piece & BILLBOARD) != 0u {
        // It may face any way.
        let radius = length((abs(box.center) + box.half) * vec3f(length(m[0]), length(m[1]), length(m[2])));
        return Solid(m[3], mat3x3f(radius, 0.0, 0.0, 0.0, radius, 0.0, 0.0, 0.0, radius));
    }
    return placed(box, m);
}
