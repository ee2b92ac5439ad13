// Draws each label as a quad on whole pixels, so that its bitmap is copied and never filtered.
// The layer has a depth buffer of its own, by which nearer labels cover farther ones.
#include "layouts"
#include "text_layouts"
#include "srgb.wgsl"
#include "gpu_scene/node_world.wgsl"
#include "geometry/line_pull.wgsl"

// Whether the labels' places were worked out beforehand, through a lens.
override PROJECTED: bool = false;
// In ems.
const BACKING_MARGIN = vec2f(0.3, 0.1);
const BACKING_RADIUS = 0.25;
// A label is tested two ems nearer than it is, so that it shows on a surface, but by no more than this share of the
// picture's height.
const MOST_PULL = 0.05;

@group(0) @binding(0) var<uniform> view: TextView;
@group(0) @binding(1) var<storage> labels: array<Label>;
@group(0) @binding(2) var<storage> bitmaps: array<Bitmap>;
@group(0) @binding(3) var<storage> coverage: array<u32>;
@group(0) @binding(4) var<storage> projected: array<vec4f>;
@group(0) @binding(5) var<storage> node_worlds: array<NodeWorld>;

struct Quad {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) ink: vec4i, // the bitmap's corner in the tile, and its size
    @location(1) @interpolate(flat) plate: vec4f, // the backing's centre and half size
    @location(2) @interpolate(flat) packed: vec4u, // the colours of text, outline and backing, and the bitmap's start
    @location(3) @interpolate(flat) depth_and_radius: vec2f,
}

override SECTION_PLANES: u32 = 0;

fn about_eye(index: u32) -> vec3f {
    let label = &labels[index];
    var world = from_f64(label.position[0], label.position[1], label.position[2]);
    if label.node != NONE {
        world = to_world(label.node, world, 1.0);
    }
    return wide_add(world, Wide(-view.eye_hi, -view.eye_lo)).hi;
}

// A label that lies in a section plane stays, as it may name a cap.
fn is_cut_away(index: u32) -> bool {
    var away = false;
    if SECTION_PLANES > 0u {
        let position = about_eye(index);
        for (var plane = 0u; plane < SECTION_PLANES; plane++) {
            away = away || dot(view.section_planes[plane], vec4f(position, 1.0)) > 1e-5 * length(position);
        }
    }
    return away;
}

// The label's point in the whole image's pixels, and its value in the depth buffer, which is negative if it has none.
fn place_of(index: u32) -> vec3f {
    if PROJECTED {
        return projected[index].xyz;
    }
    let clip = view.clip_from_world * vec4f(about_eye(index), 1.0);
    let place = vec3f((clip.xy / clip.w * vec2f(0.5, -0.5) + 0.5) * view.image_size, clip.z / clip.w);
    return select(vec3f(-1.0), place, clip.w > 0.0);
}

fn encoded(halves: vec2u) -> u32 {
    let color = vec4f(unpack2x16float(halves.x), unpack2x16float(halves.y));
    return pack4x8unorm(vec4f(srgb_from_linear(color.rgb), 1.0) * color.a);
}

@vertex
fn vertex_main(@builtin(vertex_index) number: u32) -> Quad {
    unknown_zero = view.zero;
    let index = number / 6u;
    let label = &labels[index];
    let bitmap = bitmaps[index];
    let place = place_of(index);
    let box = vec2f(bitmap.box);
    // The small addition keeps a label at a round place from hopping between two pixels by rounding errors.
    let corner = floor(place.xy + label.offset - label.anchor * box + 0.51) - view.tile_origin;

    var out: Quad;
    out.packed = vec4u(encoded(label.color), encoded(label.outline), encoded(label.backing), bitmap.start);
    out.plate = vec4f(corner + 0.5 * box, 0.5 * box + round(BACKING_MARGIN * label.size));
    var lo = corner + vec2f(bitmap.origin);
    var hi = lo + vec2f(bitmap.size);
    out.ink = vec4i(vec2i(lo), bitmap.size);
    if out.packed.z != 0u {
        lo = min(lo, out.plate.xy - out.plate.zw);
        hi = max(hi, out.plate.xy + out.plate.zw);
    }
    let tested = pulled_depth(place.z, min(2.0 * label.size, MOST_PULL * view.image_size.y));
    out.depth_and_radius = vec2f(select(2.0, max(tested, 0.0), label.occluded != 0u), BACKING_RADIUS * label.size);

    let on_hidden_node = label.node != NONE && node_worlds[select(label.node, 0u, label.node == NONE)].visible == 0u;
    let switched_on = label.visible != 0u && label.orphaned == 0u && (label.layers & view.layers) != 0u && !on_hidden_node;
    let shown = switched_on && !is_cut_away(index) && bitmap.words != 0u && place.z >= view.shown_depths.x && place.z <= view.shown_depths.y;
    let far_side = ((vec2u(0x1au, 0x34u) >> vec2u(number % 6u)) & vec2u(1u)) != vec2u();
    let pixel = select(vec2f(), clamp(select(lo, hi, far_side), vec2f(), view.size), shown);
    out.clip = vec4f((pixel / view.size - 0.5) * vec2f(2.0, -2.0), select(0.5, saturate(place.z), shown), 1.0);
    return out;
}

@fragment
fn fragment_main(quad: Quad) -> @location(0) vec4f {
    let texel = vec2i(quad.clip.xy) - quad.ink.xy;
    let inside = all(texel >= vec2i()) && all(texel < quad.ink.zw);
    let at = select(0u, u32(texel.y * quad.ink.z + texel.x), inside);
    let covered = unpack4x8unorm(select(0u, coverage[quad.packed.w + at / 2u] >> (16u * (at % 2u)), inside));

    let radius = quad.depth_and_radius.y;
    let beyond = abs(quad.clip.xy - quad.plate.xy) - quad.plate.zw + radius;
    let backing = unpack4x8unorm(quad.packed.z) * saturate(max(radius, 0.5) + 0.5 - length(max(beyond, vec2f())));
    let outline = unpack4x8unorm(quad.packed.y) * covered.y;
    let fill = unpack4x8unorm(quad.packed.x) * covered.x;
    let color = fill + (1.0 - fill.a) * (outline + (1.0 - outline.a) * backing);

    let surface = textureLoad(scene_depth, vec2u(quad.clip.xy) * view.depth_scale, 0).x;
    if color.a <= 0.0 || surface > quad.depth_and_radius.x {
        discard;
    }
    return color;
}
