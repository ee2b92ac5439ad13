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

fn from_environment(s: Surface, layers: Layers, v: vec3f) -> vec3f {
    let albedo = specular_albedo(s, layers, v);
    let diffuse = s.base_color.rgb * ((1.0 - brightest(albedo.dielectric)) * (1.0 - s.metallic) * (1.0 - s.transmission));
    var color = specular_light(s, layers, v) * mix(albedo.dielectric, albedo.metal, s.metallic)
        + environment_light(s.normal, 1.0) * diffuse;
    if SHEEN {
        color = color * layers.under_sheen + sheen_light(s, v) * s.sheen_color * layers.sheen;
    }
    if CLEARCOAT {
        color = mix(color, environment_reflection(s.clearcoat_normal, v, s.clearcoat_roughness), layers.coat);
    }
    return color * (s.occlusion * lighting.environment_gain);
}
