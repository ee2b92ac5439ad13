// From a material's constants and textures to a Surface. The includer declares Fragment.

#include "srgb.wgsl"
#include "material_layouts"
#include "shading/surface_types.wgsl"
// For each slot, SLOT_uv(f) and SLOT_texel(f), which is white for an empty slot.
#include "material_textures"
// customize(s, f), which calls the user's surface function if there is one.
#include "material_surface"

override UNLIT: bool = false;
override EMISSIVE: bool = false;
override SPECULAR: bool = false;
override CLEARCOAT: bool = false;
override SHEEN: bool = false;
override TRANSMISSION: bool = false;
override VOLUME: bool = false;
override NORMAL_MAP: bool = false;
override OCCLUSION_MAP: bool = false;
override CLEARCOAT_NORMAL_MAP: bool = false;
override CUSTOM_SURFACE: bool = false;

// Every material has factors, which are read once a vertex. Only those that need more have rows of details.
@group(3) @binding(0) var<storage, read> material_table: array<Factors>;
// A texture, because lavapipe reads zeros from a buffer just outside a triangle, which would spoil derivatives.
@group(3) @binding(1) var material_details: texture_2d<f32>;

fn material_factors(material: u32) -> Factors {
    return material_table[material];
}

// The rows are laid out by `details` in variants.py.
fn material_detail(f: Fragment, row: u32) -> vec4f {
    let index = f.details + row;
    return textureLoad(material_details, vec2u(index % DETAILS_WIDTH, index / DETAILS_WIDTH), 0);
}

fn decoded_texel(texel: vec4f) -> vec4f {
    return vec4f(linear_from_srgb(texel.rgb), texel.a);
}

fn unit_or(v: vec3f, fallback: vec3f) -> vec3f {
    let square = dot(v, v);
    return select(fallback, v * inverseSqrt(square), square > 1e-36);
}

fn mapped_normal(f: Fragment, uv: vec2f, texel: vec4f, scale: f32) -> vec3f {
    let side = select(-1.0, 1.0, f.front);
    let n = f.normal * side;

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

    let local = texel.xyz * 2.0 - 1.0;
    return unit_or((t * local.x + b * (handedness * local.y)) * scale + n * local.z, n) * side;
}

fn surface_of(f: Fragment) -> Surface {
    var s: Surface;
    let packed = metallic_roughness_texel(f);
    s.base_color = f.color * base_color_texel(f);
    s.metallic = f.metallic * packed.b;
    s.roughness = f.roughness * packed.g;
    s.normal = f.normal;
    s.clearcoat_normal = f.normal;
    s.occlusion = 1.0;
    s.ior = 1.5;
    s.specular = 1.0;
    s.specular_color = vec3f(1.0);
    let scalars = material_detail(f, 1u);
    if EMISSIVE {
        s.emissive = material_detail(f, 0u).rgb * emissive_texel(f).rgb;
    }
    if NORMAL_MAP {
        s.normal = mapped_normal(f, normal_uv(f), normal_texel(f), scalars.x);
    }
    if OCCLUSION_MAP {
        s.occlusion = mix(1.0, occlusion_texel(f).r, scalars.y);
    }
    if SPECULAR {
        let row = material_detail(f, 2u);
        s.ior = scalars.w;
        s.specular_color = row.rgb * specular_color_texel(f).rgb;
        s.specular = row.a * specular_texel(f).a;
    }
    if SHEEN {
        let row = material_detail(f, 3u);
        s.sheen_color = row.rgb * sheen_color_texel(f).rgb;
        s.sheen_roughness = row.a * sheen_roughness_texel(f).a;
    }
    if CLEARCOAT {
        let row = material_detail(f, 4u);
        s.clearcoat = row.x * clearcoat_texel(f).r;
        s.clearcoat_roughness = row.y * clearcoat_roughness_texel(f).g;
    }
    if CLEARCOAT_NORMAL_MAP {
        s.clearcoat_normal = mapped_normal(f, clearcoat_normal_uv(f), clearcoat_normal_texel(f), scalars.z);
    }
    if TRANSMISSION {
        s.transmission = material_detail(f, 4u).z * transmission_texel(f).r;
    }
    if VOLUME {
        let row = material_detail(f, 5u);
        s.absorption = row.rgb;
        s.thickness = row.a * thickness_texel(f).g;
    }
    if CUSTOM_SURFACE {
        s = customize(s, f);
        s.base_color = vec4f(max(s.base_color.rgb, vec3f()), saturate(s.base_color.a));
        s.normal = unit_or(s.normal, f.normal);
        s.metallic = saturate(s.metallic);
        s.roughness = saturate(s.roughness);
    }
    return s;
}

fn alpha_of(f: Fragment) -> f32 {
    if CUSTOM_SURFACE {
        return surface_of(f).base_color.a;
    }
    return f.color.a * base_color_texel(f).a;
}

fn alpha_cutoff(f: Fragment) -> f32 {
    return f.alpha_cutoff;
}
