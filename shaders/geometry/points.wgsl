// The vertex stage of sized points: two triangles for each, square on the screen.
#include "geometry/vertex.wgsl"

// `draw` is as for a deindexed mesh.
@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @builtin(instance_index) copy: u32, @location(0) draw: vec4u) -> Varyings {
    let index = draw.z + number / 6u;
    let slot = scratch[draw.x + copy];
    let side_px = material_factors(nodes[worlds[slot].tag >> TAG_BITS].material).point_size;
    var out = placed_vertex(slot, draw.y, vertex_at(draw.y, index));
    out.cluster_level = draw.w;
    out.ids.w = source_primitive(draw.y, index) + 1u;
    let corner = vec2f((vec2u(0x1au, 0x34u) >> vec2u(number % 6u)) & vec2u(1u)) * 2.0 - 1.0;
    out.clip += vec4f(corner * side_px * view.point_scale / view.size * out.clip.w, 0.0, 0.0);
    out.earlier += vec4f(corner * side_px * view.point_scale / view.size * out.earlier.w, 0.0, 0.0);
    return pack_varyings(out);
}
