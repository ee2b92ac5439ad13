// Which pages of a cascade a receiver's box lies under. The includer binds shadow_maps and work.
#include "layouts"
#include "shadow_layouts"
#include "culling/view.wgsl"
#include "bits.wgsl"
#include "shadows/work.wgsl"

fn half_extent(axes: mat3x3f) -> vec3f {
    return abs(axes[0]) + abs(axes[1]) + abs(axes[2]);
}

// Whether a cascade serves any of a box. See `cascade_reach` in shading/shadows.wgsl.
fn is_served(map: u32, center: vec3f, axes: mat3x3f) -> bool {
    let radius = 1.001 * length(half_extent(axes));
    let reach = shadow_maps[map].reach;
    let depth = -dot(center, view.back);
    if view.orthographic != 0u {
        return depth + radius >= reach.x && depth - radius <= min(reach.y, shadow_maps[map].shadow_distance);
    }
    let within = reach.y > 1e29 || length(center + view.back * (0.5 * reach.y)) - radius <= 0.5 * reach.y;
    let beyond = length(center + view.back * (0.5 * reach.x)) + radius >= 0.5 * reach.x;
    return within && beyond && length(center) - radius <= shadow_maps[map].shadow_distance;
}

// A bit for each of the suns' maps that does.
fn maps_serving(center: vec3f, axes: mat3x3f) -> u32 {
    var maps = 0u;
    for (var map = 0u; map < shadow_maps[0].sun_maps; map++) {
        maps |= u32(is_served(map, center, axes)) << map;
    }
    return maps;
}

// A box in a cascade's pages, with the margin that filtering and lifting off the surface need. `lo` and `hi` are patches.
struct PagedBox { center: vec3f, axes: mat3x3f, margin: f32, lo: vec2i, hi: vec2i }

fn page_axes(map: u32) -> mat3x3f {
    let rows = shadow_maps[map].page_from_eye;
    return transpose(mat3x3f(rows[0].xyz, rows[1].xyz, rows[2].xyz));
}

fn paged(map: u32, center: vec3f, axes: mat3x3f) -> PagedBox {
    var box = PagedBox(vec4f(center, 1.0) * shadow_maps[map].page_from_eye, page_axes(map) * axes, 0.0, vec2i(), vec2i());
    let farthest = min(length(center) + length(half_extent(axes)), shadow_maps[map].reach.y);
    let pages_per_unit = length(shadow_maps[map].page_from_eye[0].xyz);
    // A multisampled edge is shaded up to a pixel beyond itself.
    let stray = view.lod_unit + f32(view.single_sample == 0u) / view.pixels_per_unit;
    box.margin = shadow_maps[map].margin_pages + pages_per_unit * stray * select(farthest, 1.0, view.orthographic != 0u);
    let half = half_extent(box.axes).xy * 1.0001 + box.margin;
    let last = f32(SHADOW_PATCHES - 1u);
    box.lo = vec2i(clamp(floor(4.0 * (box.center.xy - half)), vec2f(), vec2f(last + 1.0)));
    box.hi = vec2i(clamp(floor(4.0 * (box.center.xy + half)), vec2f(-1.0), vec2f(last)));
    return box;
}

// Marks the patches that a box lies under.
fn want(map: u32, box: PagedBox) {
    for (var word = box.lo.x / 32; word <= box.hi.x / 32 && box.lo.x <= box.hi.x; word++) {
        let bits = bit_range_in(u32(word), u32(box.lo.x), u32(box.hi.x));
        for (var row = box.lo.y; row <= box.hi.y; row++) {
            let at = 4u * (map * SHADOW_PATCHES + u32(row)) + u32(word);
            // Looking first spares most threads the queue for the word.
            if (bits & ~atomicLoad(&work.wanted_patches[at])) != 0u {
                atomicOr(&work.wanted_patches[at], bits);
            }
        }
    }
}
