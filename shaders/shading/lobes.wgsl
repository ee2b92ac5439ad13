// The two halves of the split sum for each lobe of the BRDF: its albedo, and the mean light within it.

const SHEEN_TAPS = 8.0;

// The scale and the bias of F0 in GGX's albedo, and the albedo of sheen.
fn albedo_terms(n_v: f32, roughness: f32) -> vec3f {
    let uv = vec2f(sqrt(n_v), roughness) * (31.0 / 32.0) + 0.5 / 32.0;
    return textureSampleLevel(albedo_table, smooth_sampler, uv, 0.0).rgb;
}

fn scattered_albedo(f0: vec3f, f90: f32, terms: vec3f) -> vec3f {
    let once = f0 * terms.x + f90 * terms.y;
    let mean_fresnel = f0 + (f90 - f0) / 21.0;
    return once / (1.0 - mean_fresnel * (1.0 - terms.x - terms.y));
}

struct SpecularAlbedo {
    dielectric: vec3f,
    metal: vec3f,
}

fn specular_albedo(s: Surface, layers: Layers, v: vec3f) -> SpecularAlbedo {
    let terms = albedo_terms(saturate(abs(dot(s.normal, v))), s.roughness);
    return SpecularAlbedo(
        scattered_albedo(dielectric_f0(s) * s.specular, s.specular, terms),
        scattered_albedo(min(s.base_color.rgb, vec3f(1.0)), 1.0, terms),
    );
}

// A rough lobe leans from the mirror direction towards the normal. The cube holds it as seen head on; from the side, a
// metal's is narrower and loses its far part to the horizon. Fresnel's term gives that part back to a dielectric's.
fn lobe_core(n: vec3f, v: vec3f, roughness: f32, metallic: f32) -> vec3f {
    let alpha = roughness * roughness;
    let slant = 1.0 - saturate(dot(n, v));
    let lean = alpha * mix(alpha, slant, metallic);
    return environment_light(mix(reflect(-v, n), n, lean), roughness * (1.0 - 0.25 * slant * metallic));
}

fn environment_reflection(n: vec3f, v: vec3f, roughness: f32) -> vec3f {
    return lobe_core(n, v, roughness, 0.0);
}

fn specular_light(s: Surface, layers: Layers, v: vec3f) -> vec3f {
    let core = lobe_core(s.normal, v, s.roughness, s.metallic);
    // The rest of a metal's lobe is spread about the normal like diffuse light. At full roughness that is all of it.
    let tail = smoothstep(0.0, 1.0, s.roughness * s.roughness) * s.metallic;
    return mix(core, environment_light(s.normal, 1.0), tail);
}

// Fibres stand upright, so sheen's lobe is a ring above the horizon, strongest on the side of the eye.
fn sheen_light(s: Surface, v: vec3f) -> vec3f {
    let n = s.normal;
    let roughness = max(s.sheen_roughness, 0.2); // the taps cannot resolve a thinner ring
    let height = 0.6 * roughness * (2.0 - roughness); // about the lobe's mean cosine
    let x = unit_or(cross(n, v), any_tangent(n)) * sqrt(1.0 - height * height);
    let y = cross(n, x);
    var sum = vec4f();
    for (var i = 0.5; i < SHEEN_TAPS; i += 1.0) {
        let turn = i * (2.0 / (INVERSE_PI * SHEEN_TAPS));
        let l = n * height + x * cos(turn) + y * sin(turn);
        let n_h = dot(n, unit_or(v + l, n));
        sum += vec4f(environment_light(l, 0.5), 1.0) * pow(max(1.0 - n_h * n_h, 1e-2), 0.5 / (roughness * roughness));
    }
    return sum.rgb / sum.a;
}
