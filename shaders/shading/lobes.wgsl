// The two halves of the split sum for each lobe of the BRDF: its albedo, and the mean light within it.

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

// A rough lobe leans from the mirror direction towards the normal.
fn environment_reflection(n: vec3f, v: vec3f, roughness: f32) -> vec3f {
    let alpha = roughness * roughness;
    return environment_light(mix(reflect(-v, n), n, alpha * alpha), roughness);
}

fn specular_light(s: Surface, layers: Layers, v: vec3f) -> vec3f {
    return environment_reflection(s.normal, v, s.roughness);
}

fn sheen_light(s: Surface, v: vec3f) -> vec3f {
    return environment_reflection(s.normal, v, max(s.sheen_roughness, 0.5)); // the lobe is never narrow
}
