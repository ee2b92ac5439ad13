// The sRGB curve without a limit at white, which a splat's colour may exceed.
#include "srgb.wgsl"

// Whether splats are blended in linear light, and not as encoded values.
override LINEAR_LAYER: bool = false;

fn encoded(linear: vec3f) -> vec3f {
    return select(1.055 * pow(max(linear, vec3f(1e-4)), vec3f(1.0 / 2.4)) - 0.055, 12.92 * linear, linear <= vec3f(0.0031308));
}

fn layer_from_linear(color: vec3f) -> vec3f {
    return select(encoded(color), color, LINEAR_LAYER);
}

fn linear_from_layer(color: vec3f) -> vec3f {
    return select(linear_from_srgb(color), color, LINEAR_LAYER);
}
