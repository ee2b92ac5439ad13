// A thread for each splat of each copy: projects it to an ellipse, culls it, and writes its record and its sort key.
// Kerbl et al., "3D Gaussian Splatting for Real-Time Radiance Field Rendering", 2023.
#include "layouts"
#include "splat_layouts"
#include "dispatch"
#include "splats/color.wgsl"

override DEGREE: u32 = 0;
override LINEAR_SET: bool = false;
// Whether a linear set is blended among encoded ones.
override ENCODED: bool = false;
override TINTED: bool = false;
override SECTION_PLANES: u32 = 0;
// Added to each variance, in square pixels, so that no splat falls between the pixels.
const LOW_PASS = 0.3;
const TERMS = (DEGREE + 1u) * (DEGREE + 1u) - 1u;

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> splat_view: SplatView;
@group(0) @binding(2) var<storage> chunk: SplatChunk;
@group(0) @binding(3) var<storage> splats: array<Splat>;
@group(0) @binding(4) var<storage> harmonics: array<u32>; // halves, without the constant term
@group(0) @binding(5) var<storage> copies: array<SplatCopy>;
@group(0) @binding(6) var<storage, read_write> ellipses: array<vec4f>; // as in record.wgsl
@group(0) @binding(7) var<storage, read_write> looks: array<vec4u>;
@group(0) @binding(8) var<storage, read_write> pairs: array<vec2u>;
@group(0) @binding(9) var<storage, read_write> seen: array<atomic<u32>>; // how many copies show, and whether each does

fn term(splat: u32, index: u32) -> vec3f {
    let word = splat * ((3u * TERMS + 1u) / 2u) + 3u * index / 2u;
    let four = vec4f(unpack2x16float(harmonics[word]), unpack2x16float(harmonics[word + 1u]));
    return select(four.xyz, four.yzw, (index & 1u) != 0u);
}

// What the harmonics above the constant one add, for a direction from the eye.
fn varying_color(s: u32, d: vec3f) -> vec3f {
    let q = d * d;
    var c = vec3f();
    if DEGREE > 0u {
        c += 0.48860251 * (d.z * term(s, 1u) - d.y * term(s, 0u) - d.x * term(s, 2u));
    }
    if DEGREE > 1u {
        c += 1.09254843 * (d.x * d.y * term(s, 3u) - d.y * d.z * term(s, 4u) - d.x * d.z * term(s, 6u));
        c += 0.31539157 * (3.0 * q.z - 1.0) * term(s, 5u) + 0.54627422 * (q.x - q.y) * term(s, 7u);
    }
    if DEGREE > 2u {
        c -= 0.59004359 * (d.y * (3.0 * q.x - q.y) * term(s, 8u) + d.x * (q.x - 3.0 * q.y) * term(s, 14u));
        c += d.z * (2.89061144 * d.x * d.y * term(s, 9u) + 1.44530572 * (q.x - q.y) * term(s, 13u));
        c -= 0.45704580 * (5.0 * q.z - 1.0) * (d.y * term(s, 10u) + d.x * term(s, 12u));
        c += 0.37317633 * d.z * (5.0 * q.z - 3.0) * term(s, 11u);
    }
    return c;
}

fn turned(q: vec4f, v: vec3f) -> vec3f {
    return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v);
}

// The inverse transpose, but for a factor.
fn cofactors_of(given: mat3x3f) -> mat3x3f {
    let m = given * (1.0 / max(length(given[0]) + length(given[1]) + length(given[2]), 1e-30));
    return mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])) * select(1.0, -1.0, determinant(m) < 0.0);
}

fn unit_or(v: vec3f, otherwise: vec3f) -> vec3f {
    return select(otherwise, normalize(v), dot(v, v) > 1e-30);
}

// Two bytes, on an octahedron.
fn packed_normal(n: vec3f) -> u32 {
    let e = n.xy / (abs(n.x) + abs(n.y) + abs(n.z));
    return pack4x8snorm(vec4f(0.0, 0.0, select(e, (1.0 - abs(e.yx)) * select(vec2f(-1.0), vec2f(1.0), e >= vec2f()), n.z < 0.0)));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= chunk.count * chunk.copies {
        return;
    }
    let index = thread_of(id) % chunk.count;
    let number = chunk.first_copy + thread_of(id) / chunk.count;
    let copy = copies[number];
    let record = copy.first_record + chunk.first + index;
    pairs[record] = vec2u(NONE, record);

    let splat = splats[index];
    let position = vec4f(splat.position[0], splat.position[1], splat.position[2], 1.0) * copy.eye_from_local;
    let depth = -dot(position, view.back);
    var kept = copy.shown != 0u && depth > splat_view.depth_range.x && depth < splat_view.depth_range.y;
    for (var plane = 0u; plane < SECTION_PLANES; plane++) {
        kept = kept && dot(view.section_planes[plane], vec4f(position, 1.0)) < 0.0;
    }
    if !kept {
        return;
    }

    // The covariance is axes * transpose(axes), here and on the screen.
    let m = transpose(copy.eye_from_local);
    let linear = mat3x3f(m[0], m[1], m[2]);
    let q = normalize(vec4f(unpack2x16snorm(splat.rotation.x), unpack2x16snorm(splat.rotation.y)));
    let axes = linear * mat3x3f(
        turned(q, vec3f(splat.scale[0], 0.0, 0.0)), turned(q, vec3f(0.0, splat.scale[1], 0.0)), turned(q, vec3f(0.0, 0.0, splat.scale[2])),
    );
    let clip = view.clip_from_world * vec4f(position, 1.0);
    let to_pixels = vec2f(0.5, -0.5) * view.size;
    let projected = clip.xy / clip.w * to_pixels + 0.5 * view.size;
    let guarded = clamp(projected, splat_view.guard_band.xy, splat_view.guard_band.zw);
    let slope = (guarded - 0.5 * view.size) / to_pixels;
    // A splat beside the eye has next to no depth, and is smeared over the whole image. A lens's faces would show as
    // seams, so there the projection is linearised where the guard band's ray passes the splat.
    let edge = (splat_view.ray_from_pixel * vec3f(guarded, 1.0)).xyz;
    let w = select(clip.w, max(clip.w, dot(position, edge) / dot(edge, edge)), splat_view.in_lens != 0u);
    let center = guarded + (projected - guarded) * (clip.w / w);
    let rows = transpose(view.clip_from_world);
    let x = (rows[0].xyz - slope.x * rows[3].xyz) * (to_pixels.x / w) * axes;
    let y = (rows[1].xyz - slope.y * rows[3].xyz) * (to_pixels.y / w) * axes;

    // The determinant comes from a cross product, which does not cancel for a long, thin splat.
    let low_pass = LOW_PASS * view.point_scale * view.point_scale;
    let variance = vec2f(dot(x, x), dot(y, y)) + low_pass;
    let bare = dot(cross(x, y), cross(x, y));
    let area = bare + low_pass * (variance.x + variance.y - low_pass);
    let lean = vec2f(0.5 * (variance.x - variance.y), dot(x, y));
    let major = 0.5 * (variance.x + variance.y) + length(lean);
    let along = select(vec2f(lean.y, length(lean) - lean.x), vec2f(length(lean) + lean.x, lean.y), lean.x >= 0.0);

    let given = vec4f(unpack2x16float(splat.color.x), unpack2x16float(splat.color.y));
    let tint = select(vec4f(1.0), vec4f(unpack2x16float(copy.tint.x), unpack2x16float(copy.tint.y)), TINTED);
    let opacity = given.a * tint.a * select(1.0, sqrt(bare / area), chunk.antialiased != 0u);
    let reach = sqrt(2.0 * log(max(255.0 * opacity, 1.0)) * variance);
    if !(255.0 * opacity > 1.0 && major < 1e18 && all(abs(center - 0.5 * view.size) < 0.5 * view.size + reach)) {
        return;
    }

    let ray = select(normalize(position), -view.back, view.orthographic != 0u);
    var color = max(0.5 + 0.28209479 * given.rgb + varying_color(index, unit_or(ray * cofactors_of(linear), ray)), vec3f());
    if TINTED {
        color = select(encoded(linear_from_srgb(color) * tint.rgb), color * tint.rgb, LINEAR_SET);
    }
    if ENCODED {
        color = encoded(color);
    }
    // The normal of the plane in which the rays meet its greatest density: a flat splat's own, and a ball's to the eye.
    let across = cofactors_of(axes);
    let normal = unit_or(across * unit_or(-ray * across, vec3f()), -ray);

    color = min(color, vec3f(100.0));
    let minor = pack2x16float(vec2f(min(sqrt(area / major), 65000.0), 0.0));
    ellipses[record] = vec4f(center, sqrt(major) * unit_or(vec3f(along, 0.0), vec3f(1.0, 0.0, 0.0)).xy);
    looks[record] = vec4u(pack2x16float(color.rg), pack2x16float(vec2f(color.b, opacity)), bitcast<u32>(depth), minor | packed_normal(normal));
    let bits = bitcast<u32>(select(depth, length(position), splat_view.in_lens != 0u)); // faces must agree
    pairs[record] = vec2u(select(bits | 0x80000000u, ~bits, bits >= 0x80000000u), record);
    if atomicLoad(&seen[1u + number]) == 0u {
        atomicAdd(&seen[0], 1u - atomicExchange(&seen[1u + number], 1u));
    }
}
