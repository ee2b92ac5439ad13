// The vertex stage of triangles, hairlines and one-pixel points.
#include "geometry/vertex.wgsl"

override DRAW_MERGED: bool = false;
// Drawn without indices, a vertex for each corner, so that the primitive's number is known.
override DEINDEXED: bool = false;

// `draw` is where the draw's instances are listed, its vertices, how many bits of an index number the vertex (those
// above number the instance), and its cluster and level. If DEINDEXED, the third is its first index instead.
@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @builtin(instance_index) copy: u32, @location(0) draw: vec4u) -> Varyings {
    var slot: u32;
    var vertices = draw.y;
    var first_index = draw.z;
    var cluster_level = draw.w;
    var corner = number;
    if DRAW_MERGED {
        let entry = draw.x + 3u * (number >> MERGE_SHIFT);
        slot = scratch[entry];
        vertices = scratch[entry + 1u];
        first_index = header(vertices, HEADER_FIRST_INDEX);
        cluster_level = (scratch[entry + 2u] & CLUSTER_ROW) * LEVELS;
        corner = number & ((1u << MERGE_SHIFT) - 1u);
    } else {
        let bits = select(draw.z, 31u, DEINDEXED);
        slot = scratch[draw.x + copy + (number >> bits)];
        corner = number & ((1u << bits) - 1u);
    }
    var vertex = corner;
    if DEINDEXED {
        vertex = vertex_at(vertices, first_index + corner);
    }
    var out = placed_vertex(slot, vertices, vertex);
    if LINES {
        out.clip = pulled(out.clip, line_pull_px(1.0) * view.point_scale);
    }
    out.cluster_level = cluster_level & (INEXACT - 1u);
    out.factors.w |= cluster_level & (HAS_LEVELS | INEXACT);
    if DEINDEXED {
        out.ids.w = source_primitive(vertices, first_index + corner) + 1u;
        out.barycentric = vec2f(vec2u(corner % 3u) == vec2u(1u, 2u));
    }
    return pack_varyings(out);
}
