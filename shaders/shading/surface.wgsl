// Evaluating a material at a fragment: from its numbers and textures to a Surface. The includer declares Fragment.

#include "srgb.wgsl"
// Factors, DETAILS_WIDTH, and a constant for each feature in the table of material fields, such as CLEARCOAT.
#include "material_layouts"
#include "shading/surface_types.wgsl"
// Generated for each variant: its textures, material_surface(f), and texture_alpha(f) of the base colour's texture.
#include "material_fields"
// customize(s, f), which calls the user's surface function if there is one.
#include "custom_surface"

override UNLIT: bool = false;
override CUSTOM_SURFACE: bool = false;

// Every material has factors, which are read once a vertex. Only those that need more have rows of details.
@group(3) @binding(0) var<storage, read> material_table: array<Factors>;
// A texture, because lavapipe reads zeros from a buffer just outside a triangle, which would spoil derivatives.
@group(3) @binding(1) var material_details: texture_2d<f32>;

fn material_factors(material: u32) -> Factors {
    return material_table[material];
}

// The rows are laid out by DetailLayout in material_data.py.
fn material_detail(f: Fragment, row: u32) -> vec4f {
    return detail_in(material_details, f.details + row);
}

fn detail_in(table: texture_2d<f32>, index: u32) -> vec4f {
    return textureLoad(table, vec2u(index % DETAILS_WIDTH, index / DETAILS_WIDTH), 0);
}

fn decoded_texel(texel: vec4f) -> vec4f {
    return vec4f(linear_from_srgb(texel.rgb), texel.a);
}

fn unit_or(v: vec3f, fallback: vec3f) -> vec3f {
    let square = dot(v, v);
    return select(fallback, v * inverseSqrt(square), square > 1e-36);
}

fn any_tangent(n: vec3f) -> vec3f {
    return unit_or(vec3f(n.z, 0.0, -n.x), vec3f(1.0, 0.0, 0.0));
}

// The tangent, bitangent and normal of the front face. The first two are zero where the UVs do not vary.
fn tangent_frame(f: Fragment, uv: vec2f) -> mat3x3f {
    let n = select(-f.normal, f.normal, f.front);

    // Without tangents, the directions in which u grows and v shrinks come from screen derivatives.
    let p_x = dpdx(f.position);
    let p_y = dpdy(f.position);
    let uv_x = dpdx(uv);
    let uv_y = dpdy(uv);
    let winding = sign(uv_x.x * uv_y.y - uv_y.x * uv_x.y);
    let along_u = (p_x * uv_y.y - p_y * uv_x.y) * winding;
    let against_v = (p_x * uv_y.x - p_y * uv_x.x) * winding;

    let given = f.tangent.w != 0.0;
    let rough_tangent = select(along_u, f.tangent.xyz, given);
    let t = unit_or(rough_tangent - n * dot(n, rough_tangent), vec3f());
    let b = cross(n, t);
    let handedness = sign(select(dot(b, against_v), f.tangent.w, given));
    return mat3x3f(t, b * handedness, n);
}

fn mapped_normal(f: Fragment, uv: vec2f, texel: vec3f, scale: f32) -> vec3f {
    let frame = tangent_frame(f, uv);
    return unit_or(frame * ((texel * 2.0 - 1.0) * vec3f(scale, scale, 1.0)), frame[2]) * select(-1.0, 1.0, f.front);
}

// A direction in tangent space, turned towards the bitangent by the angle whose cosine and sine are `turn`.
fn turned_tangent(f: Fragment, uv: vec2f, direction: vec2f, turn: vec2f) -> vec3f {
    let local = turn * direction.x + vec2f(-turn.y, turn.x) * direction.y;
    return unit_or(tangent_frame(f, uv) * vec3f(local, 0.0), any_tangent(f.normal));
}

fn surface_of(f: Fragment) -> Surface {
    var s = material_surface(f);
    if CUSTOM_SURFACE {
        s = customize(s, f);
        s.base_color = vec4f(max(s.base_color.rgb, vec3f()), saturate(s.base_color.a));
        s.normal = unit_or(s.normal, f.normal);
        s.metallic = saturate(s.metallic);
        s.roughness = saturate(s.roughness);
        s.anisotropy = saturate(s.anisotropy);
        s.iridescence = saturate(s.iridescence);
    }
    return s;
}

fn alpha_of(f: Fragment) -> f32 {
    if CUSTOM_SURFACE {
        return surface_of(f).base_color.a;
    }
    return f.color.a * texture_alpha(f);
}

fn alpha_cutoff(f: Fragment) -> f32 {
    return f.alpha_cutoff;
}
