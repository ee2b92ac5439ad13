// From exposed scene light to the display's range.

// 0 none, 1 Khronos PBR Neutral, 2 ACES, 3 AgX, 4 the exposed light itself, for bloom.
override TONE_MAPPING: u32 = 1u;
// Leave the light as it is in the scene.
override HDR: bool = false;

fn neutral_tones(light: vec3f) -> vec3f {
    let least = min(min(light.r, light.g), min(light.b, 0.08));
    let color = light - (least - 6.25 * least * least);
    let peak = max(color.r, max(color.g, color.b));
    if peak < 0.76 {
        return color;
    }
    let compressed = 1.0 - 0.24 * 0.24 / (peak - 0.52);
    return mix(vec3f(compressed), color * (compressed / peak), 1.0 / (0.15 * (peak - compressed) + 1.0));
}

// Stephen Hill's fit of the ACES transforms, brightened by 1 / 0.6 as in the Khronos sample viewer.
fn aces_tones(light: vec3f) -> vec3f {
    let aces_from_srgb = mat3x3f(0.59719, 0.07600, 0.02840, 0.35458, 0.90834, 0.13383, 0.04823, 0.01566, 0.83777);
    let srgb_from_aces = mat3x3f(1.60475, -0.10208, -0.00327, -0.53108, 1.10813, -0.07276, -0.07367, -0.00605, 1.07602);
    let x = aces_from_srgb * (light / 0.6);
    let fitted = (x * (x + 0.0245786) - 0.000090537) / (x * (0.983729 * x + 0.4329510) + 0.238081);
    return saturate(srgb_from_aces * fitted);
}

// Troy Sobotka's AgX, with Benjamin Wrensch's fit of its curve over the 16.5 stops round middle grey.
fn agx_tones(light: vec3f) -> vec3f {
    let inset = mat3x3f(0.8424791, 0.0423282, 0.0423757, 0.0784336, 0.8784686, 0.0784336, 0.0792237, 0.0791661, 0.8791430);
    let outset = mat3x3f(1.1968790, -0.0528969, -0.0529716, -0.0980209, 1.1519031, -0.0980435, -0.0990297, -0.0989612, 1.1510737);
    let x = saturate((log2(max(inset * light, vec3f(1e-10))) + 12.47393) / 16.5);
    let curve = -0.00232 + x * (0.1191 + x * (0.4298 + x * (-6.868 + x * (31.96 + x * (-40.14 + x * 15.5)))));
    return pow(clamp(outset * curve, vec3f(1e-10), vec3f(1.0)), vec3f(2.2));
}

fn tone_map(exposed: vec3f) -> vec3f {
    if TONE_MAPPING == 4u {
        return min(exposed, vec3f(65000.0));
    }
    if HDR {
        return exposed / lighting.exposure;
    }
    let light = min(exposed, vec3f(1e6)); // an infinity would come out as NaN
    if TONE_MAPPING == 1u {
        return neutral_tones(light);
    }
    if TONE_MAPPING == 2u {
        return aces_tones(light);
    }
    if TONE_MAPPING == 3u {
        return agx_tones(light);
    }
    return saturate(light);
}
