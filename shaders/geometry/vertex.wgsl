// What the vertex stages of all geometries share. It pulls all that it needs from storage, so one layout serves
// every mesh, and it is invariant, so the prepass and later passes agree on depth.
#include "layouts"
#include "gpu_scene/relative.wgsl"
#include "gpu_scene/pool.wgsl"
#include "geometry/deform.wgsl"
#include "shading/surface.wgsl"
#include "geometry/billboard.wgsl"
#include "geometry/extras.wgsl"
#include "geometry/line_pull.wgsl"
#include "clouds/point.wgsl"
#include "varyings"
#include "motion"

override VERTICES_PER_PRIMITIVE: u32 = 3;
override LINES: bool = false;
// The reference path draws every instance once for each side, and here drops those of the other.
override ONLY_SIDE: i32 = -1;
override READS_NORMALS: bool = false;
override READS_UV: bool = false;
override READS_UV1: bool = false;
override READS_COLORS: bool = false;
override READS_TANGENTS: bool = false;
// A vertex function can give colours to a mesh that has none.
override HAS_COLORS: bool = false;
// Whether a vertex has sRGB bytes in place of a normal.
override IS_CLOUD: bool = false;

@group(0) @binding(0) var<uniform> view: View;
@group(2) @binding(0) var<storage> scratch: array<u32>;
@group(2) @binding(1) var<storage> worlds: array<World>;
@group(2) @binding(2) var<storage> appearances: array<Appearance>;
@group(2) @binding(3) var<storage> nodes: array<Node>;
@group(2) @binding(4) var<storage> geometry: array<u32>;
@group(2) @binding(5) var<storage> palette: array<mat3x4f>;
@group(2) @binding(6) var<storage> weights: array<f32>;
@group(2) @binding(7) var<uniform> page: vec4u; // its first slot, and how many of the scene's slots have extras

// All that a fragment might need. "varyings" passes on the fields that a pass reads, and the rest is compiled away.
struct Vertex {
    clip: vec4f,
    position: vec3f,
    to_eye: vec3f,
    normal: vec3f,
    tangent: vec4f,
    uv: vec2f,
    uv1: vec2f,
    vertex_color: vec4f,
    factors: vec4u,
    alpha_cutoff: f32,
    tint: vec2u,
    depth: f32,
    scale: f32,
    custom: vec4f,
    pivot: vec4f, // as in Fragment
    axis: vec3f,
    ids: vec4u, // id, label, slot + 1, primitive + 1
    cluster_level: u32, // cluster * LEVELS + level
    member: u32, // of a batch
    plane: u32, // of a cap
    barycentric: vec2f,
    corner: vec2f, // within a round point, whose edge is at a length of 1
    earlier: vec4f, // as from earlier.wgsl
}

fn floats2(word: u32) -> vec2f {
    return bitcast<vec2f>(vec2u(geometry[word], geometry[word + 1u]));
}

fn from_octahedron(word: u32) -> vec3f {
    let e = unpack2x16snorm(word);
    let z = 1.0 - abs(e.x) - abs(e.y);
    return normalize(vec3f(e + select(vec2f(1.0), vec2f(-1.0), e >= vec2f()) * max(-z, 0.0), z));
}

fn vertex_at(vertices: u32, index: u32) -> u32 {
    switch header(vertices, HEADER_INDEX_BYTES) {
        case 2u: { return short_index(index); }
        case 4u: { return geometry[index]; }
        default: { return index; }
    }
}

fn source_primitive(vertices: u32, index: u32) -> u32 {
    let drawn = (index - header(vertices, HEADER_FIRST_INDEX)) / VERTICES_PER_PRIMITIVE;
    let table = header(vertices, HEADER_SOURCE_TRIANGLES);
    return select(geometry[table + drawn], drawn, table == 0u);
}

// A vertex of the mesh at `vertices`, as the instance in `slot` places it.
fn placed_vertex(slot: u32, vertices: u32, vertex: u32) -> Vertex {
    var out: Vertex;
    var local = Shaped(floats3(vertices + 4u * vertex), vec3f(), vec3f());
    if READS_NORMALS {
        local.normal = from_octahedron(geometry[vertices + 4u * vertex + 3u]);
    }
    if READS_TANGENTS {
        let word = header(vertices, HEADER_TANGENT) + 2u * vertex;
        out.tangent = vec4f(unpack2x16snorm(geometry[word]), unpack2x16snorm(geometry[word + 1u]));
        local.tangent = out.tangent.xyz;
    }
    if READS_UV {
        out.uv = floats2(header(vertices, HEADER_UV) + 2u * vertex);
    }
    if READS_UV1 {
        out.uv1 = floats2(header(vertices, HEADER_UV1) + 2u * vertex);
    }
    out.vertex_color = vec4f(1.0);
    if IS_CLOUD {
        out.vertex_color = decoded_texel(unpack4x8unorm(geometry[vertices + 4u * vertex + 3u] | 0xff000000u));
    }
    if HAS_COLORS {
        let word = header(vertices, HEADER_COLOR) + 2u * vertex;
        out.vertex_color = vec4f(unpack2x16float(geometry[word]), unpack2x16float(geometry[word + 1u]));
    }
    let world = worlds[slot];
    let row = world.tag >> TAG_BITS;
    let factors = material_factors(nodes[row].material);
    local = deformed(local, vertices, vertex, row);
    if POINT_COLORS {
        let coloring = coloring_of(factors, vertices, world.rows[1]);
        let given = point_color(coloring, vertex, dot(world.rows[1].xyz, local.position), geometry[vertices + 4u * vertex + 3u]);
        out.vertex_color = select(decoded_texel(vec4f(given, out.vertex_color.a)), out.vertex_color, coloring.mode == 0u);
    }

    var m = relative_to_eye(world);
    let lengths = vec3f(length(m[0]), length(m[1]), length(m[2]));
    let mirrored = (world.tag & MIRRORED) != 0u;
    var extras = Extras();
    if READS_EXTRAS {
        extras = extras_in(instance_extras, page.y, page.x + slot);
        out.custom = extras.custom;
    }
    if FACES_EYE {
        out.axis = upright_axis(m, mirrored);
        m = facing(m, mirrored, mat3x3f(view.right, view.up, view.back), extras.spin);
        out.pivot = vec4f(m * vec4f(local.position, 0.0), select(-1e30, local.position.z * lengths.z, (world.tag & CASTS) != 0u));
    }
    out.position = m * vec4f(local.position, 1.0);
    out.earlier = earlier_clip(slot, vertices, vertex, local, out);
    var made = Displaced();
    if VERTEX_FUNCTION {
        made = displaced(local, out, m, transpose(world.rows)[3], extras.custom, material_details, factors.packed.w);
        out.position += made.offset;
        out.uv = made.uv;
        out.vertex_color = made.color;
    }
    if SPRITE_SHEET {
        out.uv = sheet_uv(out.uv, extras.frame, factors.packed.w);
    }
    out.clip = view.clip_from_world * vec4f(out.position, 1.0);
    if (ONLY_SIDE >= 0 && mirrored != (ONLY_SIDE == 1)) || (FACES_EYE && IN_SHADOW_MAP && view.without_billboards != 0u) {
        out.clip = vec4f(0.0, 0.0, 2.0, 1.0);
    }

    // Mesa's software rasteriser reads zeros in the idle lanes of a batch, and if one of those lands outside the
    // frustum the whole batch goes through its slow clipping path. Nothing that is drawn has a tag of zero.
    out.clip = select(out.clip, vec4f(0.0, 0.0, 0.5, 1.0), world.tag == 0u);

    out.to_eye = select(-out.position, view.back, view.orthographic != 0u);
    out.depth = -dot(out.position, view.back);
    out.scale = (lengths.x + lengths.y + lengths.z) / 3.0;
    let handedness = select(1.0, -1.0, mirrored);
    let linear = mat3x3f(m[0], m[1], m[2]) * (1.0 / out.scale);
    if READS_NORMALS {
        out.normal = select(normalize(cofactors(linear) * local.normal) * handedness, made.normal, VERTEX_FUNCTION);
    }
    if READS_TANGENTS {
        out.tangent = vec4f(normalize(linear * local.tangent), out.tangent.w * handedness);
    }

    out.factors = factors.packed;
    out.alpha_cutoff = factors.alpha_cutoff;
    out.tint = appearances[slot].color;
    out.ids = vec4u(appearances[slot].id, appearances[slot].label, page.x + slot + 1u, 0u);
    return out;
}
