// Light from the environment, by the split sum (Karis 2013) with multiple scattering (Fdez-Agüera 2019).

// Level i of the cube holds roughness 1 - sqrt(1 - i / LAST). The last one is also the irradiance over pi.
const LAST_ENVIRONMENT_LEVEL = 4.0;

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

fn environment_light(direction: vec3f, roughness: f32) -> vec3f {
    let turn = lighting.environment_turn;
    let d = vec3f(turn.x * direction.x - turn.y * direction.z, direction.y, turn.y * direction.x + turn.x * direction.z);
    let level = LAST_ENVIRONMENT_LEVEL * roughness * (2.0 - roughness);
    return textureSampleLevel(environment_cube, smooth_sampler, d, level).rgb;
}

// A rough lobe leans from the mirror direction towards the normal.
fn environment_reflection(n: vec3f, v: vec3f, roughness: f32) -> vec3f {
    let alpha = roughness * roughness;
    return environment_light(mix(reflect(-v, n), n, alpha * alpha), roughness);
}

fn from_environment(s: Surface, layers: Layers, v: vec3f) -> vec3f {
    let terms = albedo_terms(saturate(abs(dot(s.normal, v))), s.roughness);
    let dielectric = scattered_albedo(dielectric_f0(s) * s.specular, s.specular, terms);
    let metal = scattered_albedo(min(s.base_color.rgb, vec3f(1.0)), 1.0, terms);
    let diffuse = s.base_color.rgb * ((1.0 - brightest(dielectric)) * (1.0 - s.metallic) * (1.0 - s.transmission));
    var color = environment_reflection(s.normal, v, s.roughness) * mix(dielectric, metal, s.metallic)
        + environment_light(s.normal, 1.0) * diffuse;
    if SHEEN {
        let light = environment_reflection(s.normal, v, max(s.sheen_roughness, 0.5)); // the lobe is never narrow
        color = color * layers.under_sheen + light * s.sheen_color * layers.sheen;
    }
    if CLEARCOAT {
        color = mix(color, environment_reflection(s.clearcoat_normal, v, s.clearcoat_roughness), layers.coat);
    }
    return color * (s.occlusion * lighting.environment_gain);
}
