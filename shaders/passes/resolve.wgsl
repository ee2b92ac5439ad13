// Lays blended surfaces over the opaque picture, averages each pixel's samples in linear light, and writes the result.
#include "passes/present.wgsl"

override SUPERSAMPLES: u32 = 1; // on each axis
override BLENDED: bool = false;
override HAS_NEAR: bool = false;
override HAS_ADDITIVE: bool = false;
// Encoded pictures have straight alpha; linear ones are premultiplied.
override SOURCE_IS_SRGB: bool = false;
override PREMULTIPLIED: bool = false;

fn over(sums: vec4f, through: f32, behind: vec4f) -> vec4f {
    return vec4f(sums.rgb / max(sums.a, 1e-7), 1.0) * (1.0 - through) + behind * through;
}

fn sample_at(pixel: vec2u, index: i32) -> vec4f {
    var c = textureLoad(color, pixel, index);
    if SOURCE_IS_SRGB {
        c = vec4f(linear_from_srgb(c.rgb) * c.a, c.a);
    }
    if BLENDED {
        let through = textureLoad(light_through, pixel, index).xyz;
        if any(through.xy != vec2f(1.0)) {
            c = over(textureLoad(front, pixel, index), through.x, over(textureLoad(rest, pixel, index), through.y, c));
        }
        if HAS_NEAR {
            c = over(textureLoad(near, pixel, index), through.z, c);
        }
        if HAS_ADDITIVE {
            c += textureLoad(additive, pixel, index);
        }
    }
    return vec4f(c.rgb, min(c.a, 1.0)); // additive surfaces add to alpha too
}

@fragment
fn main(@builtin(position) position: vec4f) -> Presented {
    let corner = (vec2u(position.xy) - present.origin) * SUPERSAMPLES;
    let count = SUPERSAMPLES * SUPERSAMPLES * u32(SAMPLES);

    // Most pixels lie within one triangle, and need no decoding.
    if SOURCE_IS_SRGB && ENCODES_SRGB && SUPERSAMPLES == 1u {
        let first = textureLoad(color, corner, 0);
        var same = true;
        for (var index = 1; index < SAMPLES; index++) {
            same = same && all(textureLoad(color, corner, index) == first);
        }
        if same {
            return presented(first, corner);
        }
    }

    var sum = vec4f();
    for (var index = 0u; index < count; index++) {
        let texel = index / u32(SAMPLES);
        sum += sample_at(corner + vec2u(texel % SUPERSAMPLES, texel / SUPERSAMPLES), i32(index) % SAMPLES);
    }
    if PREMULTIPLIED {
        return presented(sum / f32(count), corner);
    }
    let straight = unpremultiplied(sum);
    return presented(vec4f(select(straight, srgb_from_linear(straight), ENCODES_SRGB), sum.a / f32(count)), corner);
}
