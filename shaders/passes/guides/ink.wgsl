// A guide's colour as its target wants it: premultiplied, and encoded if the target is.
#include "srgb.wgsl"

override ENCODES_SRGB: bool = false;

fn ink(color: vec3f, alpha: f32) -> vec4f {
    return vec4f(select(color, srgb_from_linear(color), ENCODES_SRGB), 1.0) * alpha;
}
