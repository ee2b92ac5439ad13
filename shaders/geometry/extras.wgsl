// An instance's own numbers, and the sprite sheets and vertex functions that read them.
#include "shading/vertex_types.wgsl"
// VERTEX_ROW, the material's detail row of its reach and its sheet's columns and rows, and customize_vertex.
#include "custom_vertex"

override READS_EXTRAS: bool = false;
override SPRITE_SHEET: bool = false;
override VERTEX_FUNCTION: bool = false;

// Two texels for each slot, as EXTRAS in scene/storage/extras.py. Slots beyond its end have zeros.
@group(3) @binding(32) var instance_extras: texture_2d<f32>;

struct Extras { custom: vec4f, spin: f32, frame: f32 }

fn extras_in(table: texture_2d<f32>, slot_count: u32, slot: u32) -> Extras {
    let at = select(0u, slot, slot < slot_count);
    let texel = vec2u(2u * (at % EXTRAS_IN_LINE), at / EXTRAS_IN_LINE);
    let sprite = textureLoad(table, texel + vec2u(1u, 0u), 0).xy * f32(slot < slot_count);
    return Extras(textureLoad(table, texel, 0) * f32(slot < slot_count), sprite.x, sprite.y);
}

// Frames run along the rows from the top left, and wrap round.
fn sheet_uv(uv: vec2f, frame: f32, details: u32) -> vec2f {
    let grid = detail_in(material_details, details + VERTEX_ROW).yz;
    let columns = u32(grid.x);
    let count = max(columns * u32(grid.y), 1u);
    let whole = floor(frame);
    let turns = u32(abs(whole)) % count;
    let index = select(turns, (count - turns) % count, whole < 0.0);
    return (uv + vec2f(vec2u(index % columns, index / columns))) / grid;
}

// What the vertex function makes of a vertex. `origin` is in the world, so that it is the same for every view.
fn displaced(
    local: Shaped, v: Vertex, m: mat4x3f, origin: vec3f, custom: vec4f, table: texture_2d<f32>, details: u32,
) -> Displaced {
    let axes = mat3x3f(m[0], m[1], m[2]);
    let turned = cofactors(axes * (1.0 / (length(m[0]) + length(m[1]) + length(m[2]))));
    let normal = unit_or(turned * local.normal, vec3f()) * select(1.0, -1.0, dot(m[0], turned[0]) < 0.0);
    let at = VertexInput(origin + axes * local.position, local.position, origin, axes, custom);
    var made = customize_vertex(Displaced(vec3f(), normal, v.uv, v.vertex_color), at, table, details);
    // Culling counts on the reach. NaN and infinity fail the last test.
    let far = length(made.offset);
    let reach = detail_in(table, details + VERTEX_ROW).x;
    made.offset = select(vec3f(), made.offset * min(reach / max(far, 1e-30), 1.0), bitcast<u32>(far) < 0x7f800000u);
    made.normal = unit_or(made.normal, normal);
    return made;
}
