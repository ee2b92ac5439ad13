// The vertex stage of wide lines. Each segment is a capsule on the screen, and its round ends make the joins.
// All are one strip: a segment's ten corners, of which the first and last come twice to part it from its neighbours.
#include "geometry/vertex.wgsl"

// The corners of an end are this far apart, and this many half widths out, so that they enclose the half circle.
const CAP_STEP = radians(36.0);
const CAP_RADIUS = 1.0514622;

// The point at a share of the way from one end of a segment to the other.
fn between(a: Vertex, b: Vertex, share: f32) -> Vertex {
    var out = a;
    out.clip += share * (b.clip - a.clip);
    out.earlier += share * (b.earlier - a.earlier);
    out.position += share * (b.position - a.position);
    out.to_eye += share * (b.to_eye - a.to_eye);
    out.depth += share * (b.depth - a.depth);
    out.uv += share * (b.uv - a.uv);
    out.uv1 += share * (b.uv1 - a.uv1);
    out.vertex_color += share * (b.vertex_color - a.vertex_color);
    return out;
}

// `draw` is as for a deindexed mesh.
@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @builtin(instance_index) copy: u32, @location(0) draw: vec4u) -> Varyings {
    let index = draw.z + 2u * (number / 12u);
    let corner = clamp(number % 12u, 1u, 10u) - 1u;
    let end = corner / 5u;
    let slot = scratch[draw.x + copy];
    let width_px = material_factors(nodes[worlds[slot].tag >> TAG_BITS].material).line_width;
    let own = placed_vertex(slot, draw.y, vertex_at(draw.y, index + end));
    let other = placed_vertex(slot, draw.y, vertex_at(draw.y, index + 1u - end));

    // An end behind the near plane has no place on the screen, so the segment is cut there first.
    let inside = vec2f(own.clip.w - own.clip.z, other.clip.w - other.clip.z);
    var out = between(own, other, select(0.0, inside.x / (inside.x - inside.y), inside.x < 0.0 && inside.y >= 0.0));
    out.cluster_level = draw.w;
    out.ids.w = source_primitive(draw.y, index) + 1u;

    // This is the direction on the screen even if one end is behind the eye.
    let span = (own.clip.xy * other.clip.w - other.clip.xy * own.clip.w) * view.size;
    let longest = max(abs(span.x), abs(span.y));
    let side = f32(end) * 2.0 - 1.0;
    let outward = normalize(select(vec2f(side, 0.0), span / longest, longest > 1e-30));
    // The strip zigzags from the tip of one end to the tip of the other.
    let from_tip = min(corner, 9u - corner);
    let angle = CAP_STEP * f32((from_tip + 1u) / 2u);
    let across = vec2f(-outward.y, outward.x) * side * (f32(corner % 2u) * 2.0 - 1.0);
    let offset = (cos(angle) * outward + sin(angle) * across) * CAP_RADIUS * width_px * view.point_scale / view.size;

    var clip = pulled(out.clip, line_pull_px(width_px) * view.point_scale);
    // What the pull took through the near plane stays on it.
    clip = vec4f(clip.xy + offset * clip.w, min(clip.z, clip.w), clip.w);
    out.clip = select(clip, vec4f(0.0, 0.0, 2.0, 1.0), all(inside < vec2f()));
    out.earlier += vec4f(offset * out.earlier.w, 0.0, 0.0);
    return pack_varyings(out);
}
