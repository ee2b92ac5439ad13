// Culls the survivors' triangles, a meshlet to a thread (Wihlidal, "Optimizing the graphics pipeline with compute").
//
// The first step marks those that may show. It tests each meshlet's box, and then drops the triangles that face away,
// miss every pixel centre or are hidden.
// After a scan, the second writes their indices, each with its survivor's rank above the vertex's number.
#include "dispatch"
#include "layouts"
#include "culling/view.wgsl"
#include "culling/tests.wgsl"
#include "gpu_scene/relative.wgsl"
#include "gpu_scene/pool.wgsl"

override WRITE: bool = false;
// Whether the view is a shadow map's. It is a constant because lavapipe runs both sides of every branch.
override SHADOW: bool = false;

@group(0) @binding(1) var<uniform> regions: ScratchLayout;
@group(0) @binding(2) var<storage> cull_items: array<CullItem>;
@group(0) @binding(3) var<storage> worlds: array<World>;
@group(0) @binding(4) var<storage> clusters: array<Cluster>;
@group(0) @binding(5) var<storage> geometry: array<u32>;
@group(0) @binding(6) var<storage> pyramid: array<f32>;
@group(0) @binding(7) var<storage, read_write> scratch: array<atomic<u32>>;

const MISSES = 0u;
const MAY_SHOW = 1u;
const HIDDEN = 2u;
const LARGE_TRIANGLE_PX = 4.0;
// Allows for things that have moved away from the camera since the last frame.
const LAST_DEPTH_SLACK = 0.01;

fn word(index: u32) -> u32 {
    return atomicLoad(&scratch[index]);
}

fn corner_indices(index: u32, index_bytes: u32) -> vec3u {
    let at = index * index_bytes / 4u;
    let a = geometry[at];
    let b = geometry[at + 1u];
    if index_bytes != 2u {
        return select(vec3u(a, b, geometry[at + 2u]), index + vec3u(0u, 1u, 2u), index_bytes == 0u);
    }
    return select(vec3u(a & 0xffffu, a >> 16u, b & 0xffffu), vec3u(a >> 16u, b & 0xffffu, b >> 16u), index % 2u == 1u);
}

// As is_hidden, from four texels of a coarser level.
fn is_roughly_hidden(screen: Footprint) -> bool {
    let first = vec2u(clamp(screen.lo, vec2f(), view.size - 1.0)) / PYRAMID_BLOCK_PX;
    let last = vec2u(clamp(screen.hi, vec2f(), view.size - 1.0)) / PYRAMID_BLOCK_PX;
    var level = firstLeadingBit(max(max(last.x - first.x, last.y - first.y), 1u));
    level += u32(any((last >> vec2u(level)) - (first >> vec2u(level)) > vec2u(1u)));
    let lo = first >> vec2u(level);
    let hi = last >> vec2u(level);
    let place = view_row.pyramid[level].xy;
    let rows = place.x + vec2u(lo.y, hi.y) * place.y;
    let farthest = min(min(pyramid[rows.x + lo.x], pyramid[rows.x + hi.x]), min(pyramid[rows.y + lo.x], pyramid[rows.y + hi.x]));
    return farthest > screen.nearest && place.y != 0u;
}

// A triangle's corners on the screen: pixels, depth, and whether all are beyond the near plane.
struct Corners { x: vec3f, y: vec3f, z: vec3f, unclipped: bool }

fn projected(clip_from_world: mat4x4f, points: mat3x4f) -> Corners {
    let clip = transpose(clip_from_world * points);
    let per_w = 1.0 / clip[3];
    let z = clip[2] * per_w;
    let unclipped = all(clip[3] > vec3f()) && all(z <= vec3f(1.0));
    return Corners((clip[0] * per_w + 1.0) * (0.5 * view.size.x), (1.0 - clip[1] * per_w) * (0.5 * view.size.y), z, unclipped);
}

fn least(v: vec3f) -> f32 {
    return min(v.x, min(v.y, v.z));
}

fn most(v: vec3f) -> f32 {
    return max(v.x, max(v.y, v.z));
}

// What the last frame's pyramid hid is a poor occluder. This is a guess, so it needs no care.
fn as_last_seen(then: Footprint) -> Footprint {
    let nearest = then.nearest + LAST_DEPTH_SLACK * select(then.nearest, 0.1, view.orthographic != 0u);
    return Footprint(then.lo, then.hi, select(2.0, nearest, all(then.hi > vec2f()) && all(then.lo < view.size)));
}

// `front` is the sign of a front face's area, or 0 for both.
fn judge(points: mat3x4f, front: f32) -> u32 {
    let corners = projected(view.clip_from_world, points);
    let x = corners.x;
    let y = corners.y;
    // How far a vertex can be from where it is computed here: the rasteriser snaps it, and floats round.
    let doubt_px = view.snap_px + 1e-6 * max(view.size.x, view.size.y);
    let lo = vec2f(least(x), least(y)) - doubt_px;
    let hi = vec2f(most(x), most(y)) + doubt_px;
    // Clipping makes new vertices, and far from the screen the sums below lose their precision.
    if !(corners.unclipped && all(lo > -view.size) && all(hi < 2.0 * view.size)) {
        return select(MAY_SHOW, MISSES, corners.unclipped && (any(hi < vec2f(-1.0)) || any(lo > view.size + 1.0)));
    }
    let dx = x.yzx - x;
    let dy = y.yzx - y;
    let area = dy.x * dx.y - dx.x * dy.y;
    let doubt = doubt_px * (dot(abs(dx) + abs(dy), vec3f(1.0)) + 8.0 * doubt_px);
    var shows = area * front >= -doubt && all(hi > vec2f()) && all(lo < view.size);

    // With at most four pixel centres in its box, test each against the three edges, in either winding.
    let first = ceil(lo - 0.5) + 0.5;
    let last = floor(hi - 0.5) + 0.5;
    let px = vec4f(first.x, last.x, first.x, last.x);
    let py = vec4f(first.y, first.y, last.y, last.y);
    let e0 = dx.x * (py - y.x) - dy.x * (px - x.x);
    let e1 = dx.y * (py - y.y) - dy.y * (px - x.y);
    let e2 = dx.z * (py - y.z) - dy.z * (px - x.z);
    let within = (min(e0, min(e1, e2)) >= vec4f(-doubt)) | (max(e0, max(e1, e2)) <= vec4f(doubt));
    let covers = all(last >= first) && (any(within) || any(last - first > vec2f(1.0)));
    shows = shows && (covers || view.single_sample == 0u);
    if SHADOW {
        return u32(shows && touches_patches(Footprint(lo, hi, 0.0)));
    }
    if !(shows && (view.phase == LATE || view.has_last_pyramid != 0u)) {
        return select(MISSES, MAY_SHOW, shows);
    }

    // Snapping lets a sliver's depth run on beyond its vertices'.
    let overshoot = (most(corners.z) - least(corners.z)) * 2.0 * doubt / max(abs(area), 1e-20);
    var screen = Footprint(lo, hi, with_depth_rounding(most(corners.z) + overshoot));
    if view.phase == EARLY {
        let then = projected(view.last_clip_from_world, points);
        let nearest = select(2.0, most(then.z), then.unclipped);
        screen = as_last_seen(Footprint(vec2f(least(then.x), least(then.y)), vec2f(most(then.x), most(then.y)), nearest));
    }
    var hidden = is_roughly_hidden(screen);
    // A large triangle is worth a closer look where all its pixels may be shaded, as lavapipe does with multisampling.
    if !hidden && view.phase == LATE && view.single_sample == 0u && all(hi - lo > vec2f(LARGE_TRIANGLE_PX)) {
        hidden = is_hidden_in_detail(screen, 2u);
    }
    return select(MAY_SHOW, HIDDEN, hidden);
}

// The survivor that a meshlet belongs to: the last whose meshlets begin at or before it.
fn survivor_of(meshlet: u32) -> u32 {
    var low = 0u;
    for (var count = min(word(SURVIVORS), regions.most_meshlets); count > 1u; count -= count / 2u) {
        low += select(0u, count / 2u, word(regions.meshlet_ranks + low + count / 2u) <= meshlet);
    }
    return low;
}

// Where a meshlet's instance and triangles are.
struct Meshlet { item: CullItem, first_corner: u32, first_index: u32, triangles: u32, vertices: u32 }

fn meshlet_at(index: u32, rank: u32) -> Meshlet {
    let survivor = word(regions.survivors + rank);
    let item = cull_items[survivor / LEVELS];
    let cluster = &clusters[item.cluster & CLUSTER_ROW];
    let corner = 3u * MESHLET * (index - word(regions.meshlet_ranks + rank));
    let triangles = min((cluster.index_count[survivor % LEVELS] - corner) / 3u, MESHLET);
    return Meshlet(item, corner, cluster.first_index[survivor % LEVELS] + corner, triangles, cluster.vertices);
}

fn judge_box(meshlet: Meshlet) -> u32 {
    let boxes = header(meshlet.vertices, HEADER_MESHLET_BOXES);
    if boxes == 0u || view.frozen != 0u {
        return MAY_SHOW;
    }
    let at = boxes + 6u * ((meshlet.first_index - header(meshlet.vertices, HEADER_FIRST_INDEX)) / (3u * MESHLET));
    let m = relative_to_eye(worlds[meshlet.item.slot]);
    let half = floats3(at + 3u);
    let center = m * vec4f(floats3(at), 1.0);
    let axes = mat3x3f(m[0] * half.x, m[1] * half.y, m[2] * half.z);
    var box = to_clip(center, axes);
    if frustum_test(box) == OUTSIDE || is_cut_away(center, axes) {
        return MISSES;
    }
    let guesses = view.phase == EARLY && view.has_last_pyramid != 0u;
    if guesses {
        box = box_in(view.last_clip_from_world, center, axes);
    }
    var screen = footprint(box);
    if SHADOW {
        return select(MISSES, MAY_SHOW, touches_patches(screen));
    }
    if guesses {
        screen = as_last_seen(screen);
    }
    return select(MAY_SHOW, HIDDEN, (guesses || view.phase == LATE) && is_hidden_in_detail(screen, 1u));
}

// Which of a meshlet's triangles count only from the front. In a shadow map both sides do, unless they close a solid.
fn one_sided_bits(meshlet: Meshlet) -> u32 {
    if !SHADOW {
        return select(0u, 0xffffffffu, (meshlet.item.cluster & ONE_SIDED) != 0u);
    }
    let closed = header(meshlet.vertices, HEADER_CLOSED);
    // A lamp may be inside the solid, and a section plane may have opened it.
    if closed == 0u || view.orthographic == 0u || CUT || (meshlet.item.cluster & SOLID) == 0u {
        return 0u;
    }
    let first = (meshlet.first_index - header(meshlet.vertices, HEADER_FIRST_INDEX)) / 3u;
    return (geometry[closed + first / 32u] >> (first % 32u)) | ((geometry[closed + first / 32u + 1u] << 1u) << (31u - first % 32u));
}

fn slabs_of(cluster: u32, lo: vec3f, hi: vec3f) -> u32 {
    let center = clusters[cluster].center;
    let half = max(clusters[cluster].half, vec3f(1e-30));
    let first = vec3u(clamp(((lo - center) / half + 0.999) * (0.5 * f32(SLABS)), vec3f(), vec3f(f32(SLABS - 1u))));
    let last = vec3u(clamp(((hi - center) / half + 1.001) * (0.5 * f32(SLABS)), vec3f(), vec3f(f32(SLABS - 1u))));
    return bit_range(first.x, last.x) | (bit_range(first.y, last.y) << SLABS) | (bit_range(first.z, last.z) << (2u * SLABS));
}

fn mark(index: u32, rank: u32) {
    let meshlet = meshlet_at(index, rank);
    let index_bytes = header(meshlet.vertices, HEADER_INDEX_BYTES);
    let world = worlds[meshlet.item.slot];
    // In the vertex shader's two steps, so that they round alike.
    let world_from_local = relative_to_eye(world);
    let one_sided = one_sided_bits(meshlet);
    let facing = select(1.0, -1.0, (world.tag & MIRRORED) != 0u && (regions.sides > 1u || SHADOW));
    var bits = 0u;
    var hidden = 0u;
    var lo = vec3f(3e38);
    var hi = vec3f(-3e38);
    for (var triangle = 0u; triangle < meshlet.triangles; triangle++) {
        let words = meshlet.vertices + 4u * corner_indices(meshlet.first_index + 3u * triangle, index_bytes);
        let local = mat3x3f(floats3(words.x), floats3(words.y), floats3(words.z));
        let a = world_from_local * vec4f(local[0], 1.0);
        let b = world_from_local * vec4f(local[1], 1.0);
        let c = world_from_local * vec4f(local[2], 1.0);
        let front = facing * f32((one_sided >> triangle) & 1u);
        let verdict = select(judge(mat3x4f(vec4f(a, 1.0), vec4f(b, 1.0), vec4f(c, 1.0)), front), MAY_SHOW, view.frozen != 0u);
        if verdict == MAY_SHOW {
            lo = min(min(lo, local[0]), min(local[1], local[2]));
            hi = max(max(hi, local[0]), max(local[1], local[2]));
        }
        bits |= (verdict & MAY_SHOW) << triangle;
        hidden += verdict / HIDDEN;
    }
    atomicStore(&scratch[regions.triangle_masks + index], bits);
    if bits != 0u {
        atomicAdd(&scratch[regions.triangle_totals + index / SCAN_BLOCK], countOneBits(bits));
        atomicOr(&scratch[regions.slabs + rank], slabs_of(meshlet.item.cluster & CLUSTER_ROW, lo, hi));
    }
    count_hidden(index, hidden);
}

// One meshlet in sixteen is counted, as all threads would queue for the counter.
fn count_hidden(index: u32, triangles: u32) {
    if index % 16u == 0u {
        atomicAdd(&scratch[HIDDEN_OF_DRAWN], 16u * triangles);
    }
}

fn write_indices(index: u32, rank: u32) {
    let meshlet = meshlet_at(index, rank);
    let first = word(regions.triangle_ranks + index);
    var bits = word(regions.triangle_masks + index);
    if first + countOneBits(bits) > regions.most_triangles {
        return;
    }
    let index_bytes = header(meshlet.vertices, HEADER_INDEX_BYTES);
    let above = (rank << select(vertex_bits(meshlet.vertices), MERGE_SHIFT, (meshlet.item.cluster & MERGED) != 0u)) & 0x7fffffffu;
    for (var at = regions.indices + 3u * first; bits != 0u; bits &= bits - 1u) {
        let corner = 3u * firstTrailingBit(bits);
        let local = select(corner_indices(meshlet.first_index + corner, index_bytes), meshlet.first_corner + corner + vec3u(0u, 1u, 2u), view.deindexed != 0u);
        atomicStore(&scratch[at], above | local.x);
        atomicStore(&scratch[at + 1u], above | local.y);
        atomicStore(&scratch[at + 2u], above | local.z);
        at += 3u;
    }
}

// What shows nothing is no occluder for the next frame.
fn forget_if_unseen(rank: u32) {
    let culled = rank < min(word(SURVIVORS), regions.most_meshlets) && word(regions.meshlet_ranks + rank + 1u) <= word(MESHLETS);
    if view.phase == LATE && culled && word(regions.slabs + rank) == 0u {
        let item = word(regions.survivors + rank) / LEVELS;
        atomicAnd(&scratch[regions.history + item / CELL], ~(1u << (item % CELL)));
    }
}

// The meshlets that need more work, each with its survivor's rank. They are packed so that no lane idles in the loops.
var<workgroup> passed: array<vec2u, WORKGROUP>;
var<workgroup> passed_count: atomic<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    view = view_row;
    atomicStore(&passed_count, 0u); // Mesa 22 does not clear workgroup memory
    workgroupBarrier();
    let index = thread_of(id);
    if WRITE {
        forget_if_unseen(index);
        if index < word(MESHLETS) && word(regions.triangle_masks + index) != 0u {
            passed[atomicAdd(&passed_count, 1u)].x = index;
        }
    }
    if !WRITE {
        if index < word(MESHLETS) {
            let rank = survivor_of(index);
            let meshlet = meshlet_at(index, rank);
            let verdict = judge_box(meshlet);
            if verdict == MAY_SHOW {
                passed[atomicAdd(&passed_count, 1u)] = vec2u(index, rank);
            } else {
                atomicStore(&scratch[regions.triangle_masks + index], 0u);
                // About a quarter would have faced the camera and covered a sample.
                count_hidden(index, verdict / HIDDEN * meshlet.triangles / 4u);
            }
        }
    }
    workgroupBarrier();
    if lane < atomicLoad(&passed_count) {
        if WRITE {
            write_indices(passed[lane].x, survivor_of(passed[lane].x));
        }
        if !WRITE {
            mark(passed[lane].x, passed[lane].y);
        }
    }
}
