// The glTF 2.0 BRDF (its appendix B) and its extensions, for one direction of light.

#include "shading/thin_film.wgsl"

const INVERSE_PI = 0.31830988618;
// A perfect mirror would never show a light that has no size.
const LEAST_ALPHA = 0.002;

fn fifth_power(x: f32) -> f32 {
    let square = x * x;
    return square * square * x;
}

fn dielectric_f0(s: Surface) -> vec3f {
    if SPECULAR {
        let ratio = (s.ior - 1.0) / (s.ior + 1.0);
        return min(ratio * ratio * s.specular_color, vec3f(1.0));
    }
    return vec3f(0.04);
}

fn brightest(color: vec3f) -> f32 {
    return max(color.r, max(color.g, color.b));
}

// GGX's distribution times the height-correlated Smith visibility (Heitz 2014).
fn microfacets(roughness: f32, n_l: f32, n_v: f32, n_h: f32) -> f32 {
    let alpha = max(roughness * roughness, LEAST_ALPHA);
    let a2 = alpha * alpha;
    let d = max(1.0 - n_h * n_h, 0.0) * (1.0 - a2) + a2;
    let v = n_l * sqrt(n_v * n_v * (1.0 - a2) + a2) + n_v * sqrt(n_l * n_l * (1.0 - a2) + a2);
    return (0.5 * INVERSE_PI) * a2 / max(d * d * v, 1e-20);
}

// GGX's alpha along the direction of anisotropy and across it (KHR_materials_anisotropy).
fn anisotropic_alphas(s: Surface) -> vec2f {
    let across = max(s.roughness * s.roughness, LEAST_ALPHA);
    return vec2f(mix(across, 1.0, s.anisotropy * s.anisotropy), across);
}

// The direction of anisotropy, at right angles to a normal that a map may have tilted.
fn anisotropic_tangent(s: Surface) -> vec3f {
    return unit_or(cross(cross(s.normal, s.anisotropy_direction), s.normal), any_tangent(s.normal));
}

fn anisotropic_microfacets(s: Surface, v: vec3f, l: vec3f, h: vec3f) -> f32 {
    let t = anisotropic_tangent(s);
    let frame = mat3x3f(t, cross(s.normal, t), s.normal);
    let stretch = vec3f(anisotropic_alphas(s), 1.0);
    let slope = (h * frame) / stretch;
    let d = dot(slope, slope);
    let masking = saturate(dot(s.normal, l)) * length((v * frame) * stretch)
        + abs(dot(s.normal, v)) * length((l * frame) * stretch);
    return (0.5 * INVERSE_PI) / max(stretch.x * stretch.y * d * d * masking, 1e-12);
}

// The share of light that each of the two kinds of surface mirrors.
struct Reflectance {
    dielectric: vec3f,
    metal: vec3f,
}

fn film_reflectance(s: Surface, v_h: f32) -> Reflectance {
    let film = thin_film(s.iridescence_ior, s.iridescence_thickness, v_h);
    return Reflectance(film_over(film, dielectric_f0(s) * s.specular), film_over(film, s.base_color.rgb));
}

fn mix_reflectance(a: Reflectance, b: Reflectance, share: f32) -> Reflectance {
    return Reflectance(mix(a.dielectric, b.dielectric, share), mix(a.metal, b.metal, share));
}

fn fresnel_terms(s: Surface, v_h: f32) -> Reflectance {
    let grazing = fifth_power(saturate(1.0 - v_h));
    let f0 = dielectric_f0(s);
    let bare = Reflectance((f0 + (1.0 - f0) * grazing) * s.specular, s.base_color.rgb + (1.0 - s.base_color.rgb) * grazing);
    if IRIDESCENCE {
        return mix_reflectance(bare, film_reflectance(s, saturate(v_h)), s.iridescence);
    }
    return bare;
}

// Estevez and Kulla 2017, "Production Friendly Microfacet Sheen BRDF".
fn sheen_fit(x: f32, alpha: f32) -> f32 {
    let t = (1.0 - alpha) * (1.0 - alpha);
    let k = mix(vec4f(21.5473, 3.82987, 0.19823, -1.97760), vec4f(25.3245, 3.32435, 0.16801, -1.27393), t);
    return k.x / (1.0 + k.y * pow(max(x, 1e-6), k.z)) + k.w * x + mix(-4.32054, -4.85967, t);
}

fn sheen_lambda(cosine: f32, alpha: f32) -> f32 {
    let fit = sheen_fit(min(cosine, 1.0 - cosine), alpha);
    return exp(select(2.0 * sheen_fit(0.5, alpha) - fit, fit, cosine < 0.5));
}

fn sheen_fibres(roughness: f32, n_l: f32, n_v: f32, n_h: f32) -> f32 {
    let alpha = max(roughness * roughness, 0.005);
    let d = (2.0 + 1.0 / alpha) * pow(max(1.0 - n_h * n_h, 1e-6), 0.5 / alpha) * (0.5 * INVERSE_PI);
    return d * saturate(1.0 / ((1.0 + sheen_lambda(n_v, alpha) + sheen_lambda(n_l, alpha)) * 4.0 * n_v * n_l + 1e-9));
}

// The BRDF times the cosine. `layers` is what the sheen and the clear coat leave for the base.
fn reflected(s: Surface, layers: Layers, v: vec3f, l: vec3f) -> vec3f {
    let h = (v + l) * inverseSqrt(max(dot(v + l, v + l), 1e-12));
    let facing = dot(s.normal, l);
    let n_l = saturate(facing);
    let n_v = abs(dot(s.normal, v));
    let n_h = dot(s.normal, h);

    let fresnel = fresnel_terms(s, dot(v, h));
    let entering = (1.0 - brightest(fresnel.dielectric)) * (1.0 - s.metallic);
    var specular = mix(fresnel.dielectric, fresnel.metal, s.metallic);
    if ANISOTROPY {
        specular *= anisotropic_microfacets(s, v, l, h);
    } else {
        specular *= microfacets(s.roughness, n_l, n_v, n_h);
    }
    var color = (s.base_color.rgb * (entering * (1.0 - s.transmission) * INVERSE_PI) + specular) * n_l;

    if TRANSMISSION {
        // A light behind the surface shines through as its mirror image in front would be reflected.
        let mirrored = unit_or(v + l - 2.0 * facing * s.normal, s.normal);
        let passing = 1.0 - brightest(fresnel_terms(s, dot(v, mirrored)).dielectric);
        let lobe = microfacets(refracted_roughness(s), saturate(-facing), n_v, dot(s.normal, mirrored));
        color += layers.tint * (passing * lobe * saturate(-facing));
    }
    if SHEEN {
        color = color * layers.under_sheen + s.sheen_color * (sheen_fibres(s.sheen_roughness, n_l, n_v, n_h) * n_l);
    }
    if CLEARCOAT {
        let n = s.clearcoat_normal;
        let cosine = saturate(dot(n, l));
        let coat = microfacets(s.clearcoat_roughness, cosine, abs(dot(n, v)), dot(n, h)) * cosine;
        color = mix(color, vec3f(coat), layers.coat);
    }
    return color;
}

// The nearer the index of refraction is to that of air, the less a rough surface scatters what passes.
fn refracted_roughness(s: Surface) -> f32 {
    return s.roughness * sqrt(select(saturate(2.0 * s.ior - 2.0), 1.0, s.ior == 0.0));
}

// What depends on the direction of the eye alone.
struct Layers {
    coat: f32, // the share that the clear coat reflects
    sheen: f32, // the albedo of white sheen
    under_sheen: f32,
    tint: vec3f, // of transmitted light, before Fresnel's term
}

fn layers_of(s: Surface, f: Fragment) -> Layers {
    var layers = Layers(0.0, 0.0, 1.0, vec3f());
    if CLEARCOAT {
        layers.coat = s.clearcoat * (0.04 + 0.96 * fifth_power(saturate(1.0 - abs(dot(s.clearcoat_normal, f.to_eye)))));
    }
    if SHEEN {
        layers.sheen = albedo_terms(saturate(abs(dot(s.normal, f.to_eye))), s.sheen_roughness).z;
        layers.under_sheen = 1.0 - brightest(s.sheen_color) * layers.sheen;
    }
    if TRANSMISSION {
        layers.tint = s.base_color.rgb * (s.transmission * (1.0 - s.metallic));
    }
    if VOLUME {
        layers.tint *= exp(-s.absorption * (s.thickness * f.scale));
    }
    return layers;
}
