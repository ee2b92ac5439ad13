// The two halves of the split sum for each lobe of the BRDF: its albedo, and the mean light within it.

const ANISOTROPY_TAPS = 12.0;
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

// The roughness of the isotropic lobe that has about the same albedo.
fn mean_roughness(s: Surface) -> f32 {
    if ANISOTROPY {
        let alphas = anisotropic_alphas(s);
        return sqrt(0.5 * (alphas.x + alphas.y));
    }
    return s.roughness;
}

fn specular_albedo(s: Surface, layers: Layers, v: vec3f) -> Reflectance {
    let n_v = saturate(abs(dot(s.normal, v)));
    let roughness = mean_roughness(s);
    let terms = albedo_terms(n_v, roughness);
    let bare = Reflectance(
        scattered_albedo(dielectric_f0(s) * s.specular, s.specular, terms),
        scattered_albedo(min(s.base_color.rgb, vec3f(1.0)), 1.0, terms),
    );
    if IRIDESCENCE {
        // The table is for Schlick's term, so take the F0 that matches the film at the middle of the lobe.
        let middle = unit_or(mix(reflect(-v, s.normal), s.normal, roughness * roughness), s.normal);
        let v_h = sqrt(clamp(0.5 + 0.5 * dot(v, middle), 0.01, 1.0));
        let film = film_reflectance(s, v_h);
        let grazing = fifth_power(1.0 - v_h);
        let albedo = Reflectance(
            scattered_albedo(saturate((film.dielectric - grazing) / (1.0 - grazing)), 1.0, terms),
            scattered_albedo(saturate((film.metal - grazing) / (1.0 - grazing)), 1.0, terms),
        );
        return mix_reflectance(bare, albedo, s.iridescence);
    }
    return bare;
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

// An anisotropic lobe is a row of round ones, from facets that tilt along the direction of anisotropy.
fn stretched_core(s: Surface, v: vec3f) -> vec3f {
    let t = anisotropic_tangent(s);
    let alphas = anisotropic_alphas(s);
    let spread = max(sqrt(max(alphas.x - alphas.y, 0.0) * alphas.x), 1e-4); // of the facets' slopes
    // Only tilts within 45 degrees of half the eye's own reflect above the horizon.
    let eye = atan2(dot(t, v), max(dot(s.normal, v), 1e-3));
    let reach = atan(3.0 * spread);
    let first = max(0.5 * eye - 0.25 / INVERSE_PI, -reach);
    let spacing = (min(0.5 * eye + 0.25 / INVERSE_PI, reach) - first) / ANISOTROPY_TAPS;
    let roughness = max(s.roughness, sqrt(max(spacing - 1e-4, 0.0))); // so that the taps merge
    var sum = vec4f();
    for (var i = 0.5; i < ANISOTROPY_TAPS; i += 1.0) {
        let tilt = first + i * spacing;
        let facet = s.normal * cos(tilt) + t * sin(tilt);
        let stretched = 1.0 / length(vec2f(cos(tilt), sin(tilt) / spread));
        let rise = cos(2.0 * tilt - eye);
        let unshadowed = rise / mix(rise, 1.0, 0.5 * spread);
        let weight = stretched * stretched * stretched * cos(eye - tilt) * unshadowed;
        sum += vec4f(lobe_core(facet, v, roughness, s.metallic), 1.0) * max(weight, 1e-6);
    }
    return sum.rgb / sum.a;
}

fn specular_light(s: Surface, layers: Layers, v: vec3f) -> vec3f {
    var core: vec3f;
    if ANISOTROPY {
        core = stretched_core(s, v);
    } else {
        core = lobe_core(s.normal, v, s.roughness, s.metallic);
    }
    // The rest of a metal's lobe is spread about the normal like diffuse light. At full roughness that is all of it.
    let tail = smoothstep(0.0, 1.0, s.roughness * s.roughness) * s.metallic;
    return mix(core, environment_light(s.normal, 1.0), tail);
}

// Fibres stand upright, so sheen's lobe is a ring above the horizon, strongest on the side of the eye.
fn sheen_light(s: Surface, v: vec3f) -> vec3f {
    let n = s.normal;
    let roughness = max(s.sheen_roughness, 0.2); // the taps cannot resolve a thinner ring
    let height = 0.6 * roughness * (2.0 - roughness); // about the lobe's mean cosine
    // One axis across the view, carried to the normal. Taps that followed the eye would swirl where it meets the normal.
    let across = unit_or(cross(v, any_tangent(lighting.view_axis)), any_tangent(v));
    let carried = across - (n + v) * (dot(across, n) / max(1.0 + dot(n, v), 1e-3));
    let x = unit_or(carried, any_tangent(n)) * sqrt(1.0 - height * height);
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
