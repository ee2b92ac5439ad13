// Light from the environment, by the split sum (Karis 2013) with multiple scattering (Fdez-Agüera 2019).

#include "shading/lobes.wgsl"

// Level i of the cube holds roughness 1 - sqrt(1 - i / LAST). The last one is also the irradiance over pi.
const LAST_ENVIRONMENT_LEVEL = 4.0;

fn environment_light(direction: vec3f, roughness: f32) -> vec3f {
    let turn = lighting.environment_turn;
    let d = vec3f(turn.x * direction.x - turn.y * direction.z, direction.y, turn.y * direction.x + turn.x * direction.z);
    let level = LAST_ENVIRONMENT_LEVEL * roughness * (2.0 - roughness);
    return textureSampleLevel(environment_cube, smooth_sampler, d, level).rgb;
}

// The roughness at which a light without size gives the highlight of a disc. A mirror's then has the disc's radiance.
fn widened(roughness: f32, radius: f32) -> f32 {
    return min(sqrt(length(vec2f(roughness * roughness, 0.5 * radius))), 1.0);
}

// A metal reflects more of the environment than of a light, by what scatters more than once. Its sun needs that too.
fn multiple_scattering(s: Surface, v: vec3f) -> vec3f {
    let terms = albedo_terms(saturate(abs(dot(s.normal, v))), mean_roughness(s));
    let color = min(s.base_color.rgb, vec3f(1.0));
    let once = color * terms.x + terms.y;
    let more = (scattered_albedo(color, 1.0, terms) - once) * s.metallic;
    return 1.0 + more / max(mix(color, once, s.metallic), vec3f(1e-4));
}

// The share of the light that is returned by the surfaces that hide the environment. They are taken to be like this one,
// and as open, so the bounces form a geometric series, and under even light a white crease is as bright as a white plane.
fn returned_share(albedo: vec3f, open: f32) -> vec3f {
    let kept = min(albedo, vec3f(1.0));
    return kept * open / (1.0 - kept * (1.0 - open));
}

// What hides the environment: `seen` and `tint` as below, the share that it returns, and how much of that is diffuse.
struct Surroundings { seen: vec3f, tint: vec3f, returned: vec3f, matte: f32 }

// For a lobe of some roughness. Where it is blocked, matte surroundings show the mean light, and shiny ones pass it on.
fn occluded(light: vec3f, around: Surroundings, roughness: f32) -> vec3f {
    if AMBIENT_OCCLUSION {
        let lit = lighting.environment_mean * around.tint;
        let wide = light * around.tint * around.seen.x + lit * around.returned * around.seen.y;
        let narrow = mix(mix(light, lit, around.matte) * around.returned, light, around.seen.z);
        return mix(narrow, wide, roughness * roughness);
    }
    return light;
}

// `seen` is as in occlusion.wgsl, and `tint` as in passes/occlusion/tint.wgsl.
fn from_environment(s: Surface, layers: Layers, v: vec3f, seen: vec3f, tint: vec3f) -> vec3f {
    let albedo = specular_albedo(s, layers, v);
    let diffuse = s.base_color.rgb * ((1.0 - brightest(albedo.dielectric)) * (1.0 - s.metallic) * (1.0 - s.transmission));
    let specular = mix(albedo.dielectric, albedo.metal, s.metallic);
    var around = Surroundings(seen, tint, vec3f(), 0.0);
    if AMBIENT_OCCLUSION {
        around.returned = returned_share(diffuse + specular, open_share(seen.xy));
        around.matte = brightest(diffuse) / max(brightest(diffuse + specular), 1e-6);
    }
    var color = occluded(specular_light(s, layers, v), around, s.roughness) * specular
        + occluded(environment_light(s.normal, 1.0), around, 1.0) * diffuse;
    if SHEEN {
        color = color * layers.under_sheen + occluded(sheen_light(s, v), around, 1.0) * s.sheen_color * layers.sheen;
    }
    if CLEARCOAT {
        let light = environment_reflection(s.clearcoat_normal, v, s.clearcoat_roughness);
        color = mix(color, occluded(light, around, s.clearcoat_roughness), layers.coat);
    }
    if AMBIENT_OCCLUSION {
        // A material's own occlusion shows the same creases, so it only adds what is darker.
        return color * (saturate(s.occlusion / open_share(seen.xy)) * lighting.environment_gain);
    }
    return color * (s.occlusion * lighting.environment_gain);
}
