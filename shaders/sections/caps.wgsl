// The vertex stage of caps: two triangles for each trapezoid. sections/caps.py lays out their rows in `scratch`.
#include "geometry/vertex.wgsl"

const CAP_WORDS = 26u;

fn cap_floats(word: u32) -> vec3f {
    return bitcast<vec3f>(vec3u(scratch[word], scratch[word + 1u], scratch[word + 2u]));
}

// The way that a line through a point runs on the screen.
fn on_screen(clip: vec4f, direction: vec3f) -> vec2f {
    let step = view.clip_from_world * vec4f(direction, 0.0);
    let span = (step.xy * clip.w - clip.xy * step.w) * view.size;
    let longest = max(abs(span.x), abs(span.y));
    return normalize(select(vec2f(1.0, 0.0), span / longest, longest > 1e-30));
}

// `draw.x` is the word of the first row.
@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @location(0) draw: vec4u) -> Varyings {
    let row = draw.x + CAP_WORDS * (number / 6u);
    let corner = (0xe24u >> (2u * (number % 6u))) & 3u;
    let slot = scratch[row + 21u];
    let world = worlds[slot];
    var out: Vertex;
    out.plane = scratch[row + 22u] & 0xffu;
    out.normal = view.section_planes[out.plane].xyz;
    let own = cap_floats(row + 6u + 3u * corner);
    let anchor = World(transpose(mat4x3f(vec3f(), vec3f(), vec3f(), cap_floats(row))), cap_floats(row + 3u), 0u);
    out.position = relative_to_eye(anchor)[3] + own;
    out.clip = view.clip_from_world * vec4f(out.position, 1.0);
    out.earlier = earlier_of_still(out.position);

    // Its corners lie on its neighbours' sides and on the walls', so it grows by what the rasteriser snaps them.
    let level = on_screen(out.clip, cap_floats(row + 18u) * select(-1.0, 1.0, corner == 1u || corner == 2u));
    let side = on_screen(out.clip, own - cap_floats(row + 6u + 3u * (3u - corner)));
    let sine = abs(level.x * side.y - level.y * side.x);
    let grown_px = view.snap_px * (level + side) / max(sine, 0.125);
    out.clip += vec4f(2.0 * grown_px / view.size * max(out.clip.w, 0.0), 0.0, 0.0);

    let tagged = (world.tag & (view.required_tag | view.excluded_tag)) == view.required_tag;
    if !(tagged && (nodes[world.tag >> TAG_BITS].layers & view.layers) != 0u) {
        out.clip = vec4f(0.0, 0.0, 2.0, 1.0);
    }
    out.to_eye = select(-out.position, view.back, view.orthographic != 0u);
    out.depth = -dot(out.position, view.back);
    out.scale = 1.0;
    out.factors = vec4u(scratch[row + 23u], scratch[row + 24u], material_factors(scratch[row + 25u]).packed.zw);
    out.tint = select(appearances[slot].color, vec2u(0x3c003c00u), scratch[row + 22u] > 0xffu);
    out.ids = vec4u(appearances[slot].id, appearances[slot].label, page.x + slot + 1u, 0u);
    out.barycentric = vec2f(0.3);
    return pack_varyings(out);
}
