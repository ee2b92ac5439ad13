// Joins small meshes into one index list, so that thousands of them are one draw. A thread takes 32 triangles.
//
// The first step marks the triangles worth drawing: it drops those that face away or miss every pixel centre
// (Wihlidal, "Optimizing the graphics pipeline with compute"). After a scan, the second writes their indices.
#include "dispatch"
#include "layouts"
#include "culling/view.wgsl"
#include "gpu_scene/relative.wgsl"
#include "gpu_scene/pool.wgsl"

override WRITE: bool = false;

@group(0) @binding(1) var<uniform> regions: ScratchLayout;
@group(0) @binding(2) var<storage> worlds: array<World>;
@group(0) @binding(3) var<storage> clusters: array<Cluster>;
@group(0) @binding(4) var<storage> geometry: array<u32>;
@group(0) @binding(5) var<storage, read_write> scratch: array<u32>;

// Rasterisers snap vertices to 1/256 of a pixel. This margin allows for that and for rounding.
const SNAP_MARGIN_PX = 1.0 / 64.0;

fn triangle_indices(index: u32) -> vec3u {
    let a = geometry[index / 2u];
    let b = geometry[index / 2u + 1u];
    return select(vec3u(a & 0xffffu, a >> 16u, b & 0xffffu), vec3u(a >> 16u, b & 0xffffu, b >> 16u), index % 2u == 1u);
}

// The corners are (x w, y w, w), in pixels with y up. `front` is the sign of a front face's area, or 0 for both.
fn may_show(a: vec3f, b: vec3f, c: vec3f, front: f32) -> bool {
    let w = vec3f(a.z, b.z, c.z);
    let x = vec3f(a.x, b.x, c.x) / w;
    let y = vec3f(a.y, b.y, c.y) / w;
    let lo = vec2f(min(x.x, min(x.y, x.z)), min(y.x, min(y.y, y.z)));
    let hi = vec2f(max(x.x, max(x.y, x.z)), max(y.x, max(y.y, y.z)));
    // Clipping makes new vertices, and far from the screen these sums lose their precision.
    if !(all(w > vec3f()) && all(lo > -view.size) && all(hi < 2.0 * view.size)) {
        return true;
    }
    let dx = x.yzx - x;
    let dy = y.yzx - y;
    let area = dx.x * dy.y - dy.x * dx.y;
    let area_margin = SNAP_MARGIN_PX * dot(abs(dx) + abs(dy), vec3f(1.0));
    if area * front < -area_margin {
        return false;
    }
    if view.single_sample == 0u {
        return true;
    }
    let first = ceil(lo - 0.5 - SNAP_MARGIN_PX) + 0.5;
    let last = floor(hi - 0.5 + SNAP_MARGIN_PX) + 0.5;
    if any(last - first > vec2f(1.0)) {
        return true;
    }
    // At most four pixel centres: test each against the three edges, in either winding.
    let px = vec4f(first.x, last.x, first.x, last.x);
    let py = vec4f(first.y, first.y, last.y, last.y);
    let e0 = dx.x * (py - y.x) - dy.x * (px - x.x);
    let e1 = dx.y * (py - y.y) - dy.y * (px - x.y);
    let e2 = dx.z * (py - y.z) - dy.z * (px - x.z);
    let margin = vec4f(area_margin + SNAP_MARGIN_PX * SNAP_MARGIN_PX);
    let within = (min(e0, min(e1, e2)) >= -margin) | (max(e0, max(e1, e2)) <= margin);
    return all(last >= first) && any(within);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    let thread = thread_of(id);
    let entry = thread / regions.entry_words;
    if entry >= scratch[MERGED_SURVIVORS] {
        return;
    }
    let item_cluster = scratch[regions.entries + 3u * entry + 2u];
    let cluster = item_cluster & CLUSTER_ROW;
    let first_corner = 96u * (thread % regions.entry_words);
    let first_index = clusters[cluster].first_index[0] + first_corner;

    if WRITE {
        var at = regions.merged_indices + 3u * scratch[regions.triangle_ranks + thread];
        for (var bits = scratch[regions.triangle_masks + thread]; bits != 0u; bits &= bits - 1u) {
            let corner = 3u * firstTrailingBit(bits);
            let local = select(triangle_indices(first_index + corner), first_corner + corner + vec3u(0u, 1u, 2u), view.deindexed != 0u);
            scratch[at] = (entry << MERGE_SHIFT) | local.x;
            scratch[at + 1u] = (entry << MERGE_SHIFT) | local.y;
            scratch[at + 2u] = (entry << MERGE_SHIFT) | local.z;
            at += 3u;
        }
        return;
    }

    let triangles = min((max(clusters[cluster].index_count[0], first_corner) - first_corner) / 3u, 32u);
    let world = worlds[scratch[regions.entries + 3u * entry]];
    let vertices = scratch[regions.entries + 3u * entry + 1u];
    let rows = transpose(view.clip_from_world);
    let half = 0.5 * view.size;
    let pixel_from_world = transpose(mat3x4f((rows[0] + rows[3]) * half.x, (rows[1] + rows[3]) * half.y, rows[3]));
    let world_from_local = relative_to_eye(world);
    let one_sided = (item_cluster & ONE_SIDED) != 0u && (view.required_tag & CASTS) == 0u;
    let front = select(0.0, select(1.0, -1.0, (world.tag & MIRRORED) != 0u && regions.sides > 1u), one_sided);
    var bits = 0u;
    for (var triangle = 0u; triangle < triangles; triangle++) {
        let words = vertices + 4u * triangle_indices(first_index + 3u * triangle);
        let a = pixel_from_world * vec4f(world_from_local * vec4f(floats3(words.x), 1.0), 1.0);
        let b = pixel_from_world * vec4f(world_from_local * vec4f(floats3(words.y), 1.0), 1.0);
        let c = pixel_from_world * vec4f(world_from_local * vec4f(floats3(words.z), 1.0), 1.0);
        bits |= u32(view.frozen != 0u || may_show(a, b, c, front)) << triangle;
    }
    scratch[regions.triangle_masks + thread] = bits;
}
