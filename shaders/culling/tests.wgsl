// The frustum and depth-pyramid tests. Both err towards keeping. The includer binds pyramid.
#include "bits.wgsl"
#include "geometry/line_pull.wgsl"

// Whether the scene has section planes.
override CUT: bool = false;

// A box in clip space, where any projection's frustum is the same six planes.
struct ClipBox { center: vec4f, x: vec4f, y: vec4f, z: vec4f }

const OUTSIDE = 0u;
const CROSSING = 1u;
const INSIDE = 2u;

fn to_clip(center: vec3f, axes: mat3x3f) -> ClipBox {
    return box_in(view.clip_from_world, center, axes);
}

fn box_in(m: mat4x4f, center: vec3f, axes: mat3x3f) -> ClipBox {
    return ClipBox(m * vec4f(center, 1.0), m * vec4f(axes[0], 0.0), m * vec4f(axes[1], 0.0), m * vec4f(axes[2], 0.0));
}

fn side_planes(p: vec4f) -> vec4f {
    let reach = (1.0 + 2.0 * view.margin_px / view.size) * p.w;
    return vec4f(reach + p.xy, reach - p.xy);
}

fn end_planes(p: vec4f) -> vec2f {
    return vec2f(p.w - p.z, p.z);
}

fn frustum_test(box: ClipBox) -> u32 {
    let rounding = 1e-5 * abs(box.center.w);
    let sides = side_planes(box.center);
    let side_reach = 1.00001 * (abs(side_planes(box.x)) + abs(side_planes(box.y)) + abs(side_planes(box.z))) + rounding;
    let ends = end_planes(box.center);
    let end_reach = 1.00001 * (abs(end_planes(box.x)) + abs(end_planes(box.y)) + abs(end_planes(box.z)))
        + 1e-5 * abs(box.center.zz);
    if any(sides < -side_reach) || any(ends < -end_reach) {
        return OUTSIDE;
    }
    return select(CROSSING, INSIDE, all(sides > side_reach) && all(ends > end_reach));
}

// Whether a section plane cuts all of a box away.
fn is_cut_away(center: vec3f, axes: mat3x3f) -> bool {
    var away = false;
    if CUT {
        for (var index = 0u; index < view.section_count; index++) {
            let plane = view_row.section_planes[index];
            let reach = 1.00001 * dot(abs(plane.xyz * axes), vec3f(1.0)) + 1e-5 * length(center);
            away = away || dot(plane, vec4f(center, 1.0)) > reach;
        }
    }
    return away;
}

// Pixels and the nearest depth. A box that reaches the near plane covers the screen at depth 2, which nothing hides.
struct Footprint { lo: vec2f, hi: vec2f, nearest: f32 }

fn footprint(box: ClipBox) -> Footprint {
    let near_reach = abs(box.x.w - box.x.z) + abs(box.y.w - box.y.z) + abs(box.z.w - box.z.z);
    if !(box.center.w - box.center.z > 1.001 * near_reach) {
        return Footprint(vec2f(), view.size, 2.0);
    }
    var lo = vec3f(3e38);
    var hi = vec3f(-3e38);
    for (var corner = 0u; corner < 8u; corner++) {
        let signs = vec3f((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0;
        let p = box.center + signs.x * box.x + signs.y * box.y + signs.z * box.z;
        let ndc = p.xyz * (1.0 / p.w);
        lo = min(lo, ndc);
        hi = max(hi, ndc);
    }
    let top_left = (vec2f(lo.x, -hi.y) * 0.5 + 0.5) * view.size - view.margin_px;
    let bottom_right = (vec2f(hi.x, -lo.y) * 0.5 + 0.5) * view.size + view.margin_px;
    // The margin is over a pixel only if there are lines or points, and is then more than half the widest.
    let nearest = select(hi.z, pulled_depth(hi.z, LINE_SLOPE * view.margin_px), view.margin_px > 1.0);
    return Footprint(top_left, bottom_right, with_depth_rounding(nearest));
}

// The nearest that a rasteriser's arithmetic could make a depth.
fn with_depth_rounding(z: f32) -> f32 {
    return z + 5e-5 * abs(z) + select(0.0, 3e-7, view.orthographic != 0u);
}

fn is_hidden(screen: Footprint) -> bool {
    return is_hidden_in_detail(screen, 0u);
}

// Looks at the pyramid so many levels below the first on which the rectangle spans at most five texels a side.
fn is_hidden_in_detail(screen: Footprint, levels: u32) -> bool {
    if !(screen.nearest <= 1.0) {
        return false;
    }
    let lo = vec2u(clamp(screen.lo, vec2f(), view.size - 1.0)) / PYRAMID_BLOCK_PX;
    let hi = vec2u(clamp(screen.hi, vec2f(), view.size - 1.0)) / PYRAMID_BLOCK_PX;
    let span = max(hi.x - lo.x, hi.y - lo.y);
    let level = firstLeadingBit(max(span >> levels, 2u)) - 1u;
    let place = view_row.pyramid[level]; // offset, width, height
    for (var y = lo.y >> level; y <= hi.y >> level; y++) {
        for (var x = lo.x >> level; x <= hi.x >> level; x++) {
            if pyramid[place.x + y * place.y + x] <= screen.nearest {
                return false;
            }
        }
    }
    return true;
}

// Whether a rectangle of a shadow map reaches any patch that is to be drawn.
fn touches_patches(screen: Footprint) -> bool {
    let scale = f32(SHADOW_PATCHES) / view.size;
    let lo = vec2u(clamp(screen.lo * scale, vec2f(), vec2f(f32(SHADOW_PATCHES - 1u))));
    let hi = vec2u(clamp(screen.hi * scale, vec2f(), vec2f(f32(SHADOW_PATCHES - 1u))));
    var found = 0u;
    for (var word = lo.x / 32u; word <= hi.x / 32u; word++) {
        var rows = 0u;
        for (var y = lo.y; y <= hi.y; y++) {
            rows |= view_row.shadow_patches[y][word];
        }
        found |= rows & bit_range_in(word, lo.x, hi.x);
    }
    return found != 0u;
}
