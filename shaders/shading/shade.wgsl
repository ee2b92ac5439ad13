// From a Surface to the colour on the display. Include surface.wgsl first.

#include "shading/lighting.wgsl"
#include "shading/brdf.wgsl"
#include "shading/occlusion.wgsl"
#include "shading/environment.wgsl"
#include "shading/shadows.wgsl"
#include "shading/glass.wgsl"
#include "shading/tone_map.wgsl"

override SUNS: u32 = 0u;
// The first so many suns cast shadows.
override SUN_SHADOWS: u32 = 0u;
// Which of them is the environment's, if any.
override ENVIRONMENT_SUN: i32 = -1;
override LOCAL_LIGHTS: bool = false;
override LOCAL_SHADOWS: bool = false;
override ENVIRONMENT: bool = false;
override AMBIENT_OCCLUSION: bool = false;
override SHADE_TINT: bool = false;
override FOG: bool = false;
override SHADOW_CATCHER: bool = false;
override ADDITIVE: bool = false;

@group(1) @binding(0) var<uniform> lighting: Lighting;
@group(1) @binding(1) var smooth_sampler: sampler;
@group(1) @binding(2) var albedo_table: texture_2d<f32>;
@group(1) @binding(3) var environment_cube: texture_cube<f32>;
@group(1) @binding(4) var shadow_sampler: sampler_comparison;
@group(1) @binding(5) var shadow_atlas: texture_depth_2d;
// In the opaque pass, which has no glass, this is the occlusion map: a binding of its own would cost materials a texture.
@group(1) @binding(6) var behind_glass: texture_2d<f32>;
@group(1) @binding(7) var local_lights: texture_2d<f32>; // unfilterable
// For each froxel the start and the length of its list, then the lists. A start of zero stands for every light.
@group(1) @binding(8) var<storage, read> light_lists: array<u32>;

var<private> glass_coverage: f32 = 1.0;
// For a shadow catcher, what `exposed_light` would come to if nothing were in the way.
var<private> unshadowed: vec3f;

// A billboard casts its shadow facing the light, so half of what the eye sees lies behind that. It receives shadows
// on the caster's own plane.
fn shadow_receiver(f: Fragment, to_light: vec3f) -> Fragment {
    var moved = f;
    if FACES_EYE {
        moved.normal = select(to_light, upright_back(f.axis, to_light), UPRIGHT);
        moved.position += moved.normal * max(f.pivot.w - dot(f.pivot.xyz, moved.normal), 0.0);
    }
    return moved;
}

fn from_sun(sun: u32, s: Surface, layers: Layers, f: Fragment) -> vec3f {
    let l = lighting.to_suns[sun].xyz;
    var lit = s;
    var light = lighting.sun_colors[sun].rgb;
    if ENVIRONMENT_SUN >= 0 {
        if i32(sun) == ENVIRONMENT_SUN {
            lit.roughness = widened(s.roughness, lighting.environment_sun_radius);
            lit.clearcoat_roughness = widened(s.clearcoat_roughness, lighting.environment_sun_radius);
            light *= multiple_scattering(s, f.to_eye);
        }
    }
    var color = reflected(lit, layers, f.to_eye, l) * light;
    if SHADOW_CATCHER {
        unshadowed += color;
    }
    if SUN_SHADOWS > 0u {
        if sun < SUN_SHADOWS && brightest(color) > 0.0 {
            color *= sun_shadow(sun, l, shadow_receiver(f, l));
        }
    }
    return color;
}

// KHR_lights_punctual gives the falloff with distance and across a cone.
fn from_local_light(index: u32, s: Surface, layers: Layers, f: Fragment) -> vec3f {
    let place = light_field(local_lights, index, LIGHT_PLACE);
    let to_light = place.xyz - f.position;
    let square = max(dot(to_light, to_light), 1e-12);
    let spent = square * place.w;
    if spent >= 1.0 {
        return vec3f();
    }
    var l = to_light * inverseSqrt(square);
    var strength = (1.0 - spent * spent) / square;
    let glow = light_field(local_lights, index, LIGHT_GLOW);
    if glow.w == SPOT_LIGHT {
        let aim = light_field(local_lights, index, LIGHT_AIM);
        let inside = saturate((dot(l, aim.xyz) - aim.w) * light_field(local_lights, index, LIGHT_FADE).x);
        strength *= inside * inside;
    } else if glow.w == SUN_LIGHT {
        l = light_field(local_lights, index, LIGHT_AIM).xyz;
        strength = 1.0;
    }
    if strength == 0.0 {
        return vec3f();
    }
    var color = reflected(s, layers, f.to_eye, l) * strength * glow.rgb;
    if SHADOW_CATCHER {
        unshadowed += color;
    }
    if LOCAL_SHADOWS {
        let shadow = light_field(local_lights, index, LIGHT_SHADOW);
        if shadow.x >= 0.0 && brightest(color) > 0.0 {
            let receiver = shadow_receiver(f, normalize(to_light + f.pivot.xyz));
            color *= local_shadow(index, shadow, place.xyz - receiver.position, receiver);
        }
    }
    return color;
}

fn from_local_lights(s: Surface, layers: Layers, f: Fragment) -> vec3f {
    let grid = vec3f(vec3u(FROXELS_X, FROXELS_Y, FROXELS_Z));
    let slicing = lighting.slicing;
    let slice = log2(1.0 + max(f.depth - slicing.x, 0.0) * slicing.y) * slicing.z;
    let cell = vec3u(min(vec3f(f.pixel / lighting.view_size * grid.xy, slice), grid - 1.0));
    // No branch may depend on uniforms alone: lavapipe would compile the shader again at every use.
    let header = 2u * lighting.has_froxels * ((cell.z * FROXELS_Y + cell.y) * FROXELS_X + cell.x);
    let start = light_lists[header] * lighting.has_froxels;
    let count = select(lighting.light_count, light_lists[header + 1u], lighting.has_froxels != 0u);
    var color = vec3f();
    for (var i = 0u; i < count; i++) {
        color += from_local_light(select(light_lists[start + i], i, start == 0u), s, layers, f);
    }
    return color;
}

// What a fragment sees of the environment, as the occlusion map holds it.
fn openness(f: Fragment) -> vec3f {
    if AMBIENT_OCCLUSION {
        let place = lighting.occlusion_from_pixel;
        let phase = depth_phase(f.depth, lighting.orthographic != 0u, lighting.occlusion_turns);
        let slope = vec2f(dpdx(phase), dpdy(phase)) / place.xy;
        let slack = lighting.occlusion_turns.y + 0.25 * (abs(slope.x) + abs(slope.y));
        return read_occlusion(behind_glass, lighting.occlusion_size, f.pixel * place.xy + place.zw, phase, slope, slack);
    }
    return OPEN;
}

fn exposed_light(s: Surface, layers: Layers, f: Fragment) -> vec3f {
    var color = vec3f();
    if EMISSIVE {
        color = s.emissive * ((1.0 - layers.coat) * lighting.exposure);
    }
    if SUNS > 0u {
        color += from_sun(0u, s, layers, f);
    }
    if SUNS > 1u {
        for (var sun = 1u; sun < SUNS; sun++) {
            color += from_sun(sun, s, layers, f);
        }
    }
    if LOCAL_LIGHTS {
        color += from_local_lights(s, layers, f);
    }
    if ENVIRONMENT {
        var tint = vec3f(1.0);
        if SHADE_TINT {
            let place = lighting.occlusion_from_pixel;
            tint = textureLoad(behind_glass, vec2u(f.pixel * place.xy + vec2f(0.0, lighting.occlusion_size.y)), 0).rgb;
        }
        color += from_environment(s, layers, f.to_eye, openness(f), tint);
        if SHADOW_CATCHER {
            unshadowed += from_environment(s, layers, f.to_eye, OPEN, vec3f(1.0));
        }
    }
    return color;
}

fn fog_share(f: Fragment) -> f32 {
    let distance = select(length(f.position), f.depth, lighting.orthographic != 0u);
    return 1.0 - exp(-lighting.fog_density * max(distance - lighting.fog_start, 0.0));
}

// The share of its light that a matte, mid-grey surface loses to shadows and occlusion.
fn caught_shadow(s: Surface, f: Fragment) -> f32 {
    var matte = s;
    matte.base_color = vec4f(vec3f(0.18), 1.0);
    matte.metallic = 0.0;
    matte.roughness = 1.0;
    matte.occlusion = 1.0;
    let luminance = vec3f(0.2126, 0.7152, 0.0722);
    let left = dot(exposed_light(matte, layers_of(matte, f), f), luminance);
    let whole = dot(unshadowed, luminance);
    var share = saturate((whole - left) / max(whole, 1e-30));
    if FOG {
        share *= 1.0 - fog_share(f);
    }
    return share;
}

// Fog and what lies behind glass come after tone mapping, so that they match the background exactly.
fn shade(s: Surface, f: Fragment) -> vec3f {
    var color = s.base_color.rgb;
    var passing = vec3f(f32(ADDITIVE)); // fog dims added light, and adds none of its own
    if SHADED && !UNLIT {
        let layers = layers_of(s, f);
        color = tone_map(exposed_light(s, layers, f));
        if TRANSMISSION {
            passing = transmittance(s, layers, f);
        }
    }
    if FOG {
        color = mix(color, lighting.fog_color * (1.0 - passing), fog_share(f));
    }
    if TRANSMISSION {
        // Where nothing is behind, one alpha stands for three channels: the tint is exact over white.
        let behind = seen_through(s, f);
        let clear = saturate(min(passing.r, min(passing.g, passing.b)));
        color += passing * behind.rgb + (passing - clear) * (1.0 - behind.a);
        glass_coverage = saturate(max(1.0 - clear * (1.0 - behind.a), brightest(color)));
    }
    return color;
}

// The alpha by which the colour of the last call of `shade` is premultiplied.
fn coverage(s: Surface, f: Fragment) -> f32 {
    return glass_coverage;
}
