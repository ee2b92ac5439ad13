// Marks the pages that lie over a visible part of each large receiver, such as the ground. A thread takes a row.
#include "dispatch"
#include "shadows/receiver.wgsl"
#include "culling/tests.wgsl"

@group(0) @binding(1) var<storage> pyramid: array<f32>;
@group(0) @binding(2) var<storage> shadow_maps: array<ShadowMap>;
@group(0) @binding(3) var<storage, read_write> work: ShadowWork;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    let row = i32(id.x % SHADOW_PAGES);
    if id.x / SHADOW_PAGES >= atomicLoad(&work.large_count) {
        return;
    }
    let receiver = work.large[id.x / SHADOW_PAGES];
    let map = receiver.map;
    let box = paged(map, receiver.center, receiver.axes);
    if row < box.lo.y / 4 || row > box.hi.y / 4 {
        return;
    }
    let to_pages = page_axes(map);
    let from_pages = transpose(to_pages) * (1.0 / dot(to_pages[0], to_pages[0]));

    // The box lies in the slab between its two faces that are nearest together along the light.
    let half = 0.5 + box.margin;
    let height = half_extent(box.axes).z;
    var slope = vec2f();
    var thickness = height;
    for (var face = 0u; face < 3u; face++) {
        let axes = box.axes;
        let first = select(select(axes[0], axes[1], face == 0u), axes[2], face == 1u);
        let normal = cross(first, select(select(axes[1], axes[2], face == 0u), axes[0], face == 1u));
        let across = dot(abs(normal * axes), vec3f(1.0));
        if across < thickness * abs(normal.z) {
            thickness = across / abs(normal.z);
            slope = -normal.xy / normal.z;
        }
    }
    let rise = half * (abs(slope.x) + abs(slope.y));
    let rounding = 1e-5 * (length(box.center) + length(half_extent(box.axes))) * (1.0 + rise);
    let axes = from_pages * mat3x3f(half, 0.0, half * slope.x, 0.0, half, half * slope.y, 0.0, 0.0, thickness + rounding);

    var pages = 0u;
    let known = atomicLoad(&work.wanted[map * SHADOW_PAGES + u32(row)]);
    for (var open = bit_range(u32(box.lo.x) / 4u, u32(box.hi.x) / 4u) & ~known; open != 0u; open &= open - 1u) {
        let offset = vec2f(f32(firstTrailingBit(open)), f32(row)) + 0.5 - box.center.xy;
        let z = dot(slope, offset);
        let center = receiver.center + from_pages * vec3f(offset, z);
        let piece = to_clip(center, axes);
        if abs(z) - rise - thickness - rounding <= height && frustum_test(piece) != OUTSIDE && is_served(map, center, axes) {
            // Far ground is a thin strip just below the sky, which a coarse level would take in.
            if view.phase != LATE || !is_hidden_in_detail(footprint(piece), 3u) {
                pages |= 1u << firstTrailingBit(open);
            }
        }
    }
    if pages != 0u {
        atomicOr(&work.wanted[map * SHADOW_PAGES + u32(row)], pages);
    }
}
