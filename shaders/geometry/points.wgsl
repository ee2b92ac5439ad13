// The vertex stage of sized points: two triangles for each, square on the screen.
#include "geometry/vertex.wgsl"
#include "gpu_scene/stretch.wgsl"

// `draw` is as for a deindexed mesh.
@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @builtin(instance_index) copy: u32, @location(0) draw: vec4u) -> Varyings {
    let index = draw.z + number / 6u;
    let slot = scratch[draw.x + copy];
    let size = material_factors(nodes[worlds[slot].tag >> TAG_BITS].material).point_size;
    var out = placed_vertex(slot, draw.y, vertex_at(draw.y, index));
    out.cluster_level = draw.w;
    out.ids.w = source_primitive(draw.y, index) + 1u;
    // In the scene's units it is never less than a pixel, or far points would vanish.
    let pixels_per_unit = view.pixels_per_unit / out.clip.w;
    var side_px = select(size * view.point_scale, max(size * pixels_per_unit, view.point_scale), SCENE_POINTS);
    if IS_CLOUD {
        let m = transpose(worlds[slot].rows);
        let voxel = point_float(draw.y, draw.w % LEVELS) * sqrt(squared_stretch(mat3x3f(m[0], m[1], m[2])));
        side_px = max(side_px, VOXELS_COVERED * voxel * pixels_per_unit);
    }
    let corner = vec2f((vec2u(0x1au, 0x34u) >> vec2u(number % 6u)) & vec2u(1u)) * 2.0 - 1.0;
    out.corner = corner * min(side_px * sqrt(0.5), 1.0); // a smaller circle could miss every pixel's centre
    out.clip += vec4f(corner * side_px / view.size * out.clip.w, 0.0, 0.0);
    out.earlier += vec4f(corner * side_px / view.size * out.earlier.w, 0.0, 0.0);
    return pack_varyings(out);
}
