// One level of bloom's pyramid: from the light, from the finer level or, going up, from the coarser one.

override FIRST: bool = false;

// A highlight that one pixel happens to catch would otherwise flash over the whole picture.
const MOST_EXCESS = 256.0;

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var smooth_sampler: sampler;

struct Corner { @builtin(position) position: vec4f, @location(0) uv: vec2f }

@vertex
fn cover_level(@builtin(vertex_index) corner: u32) -> Corner {
    let at = 2.0 * vec2f(f32(corner & 1u), f32(corner >> 1u));
    return Corner(vec4f(2.0 * at - 1.0, 0.0, 1.0), vec2f(at.x, 1.0 - at.y));
}

fn tap(uv: vec2f) -> vec3f {
    let light = textureSampleLevel(source, smooth_sampler, uv, 0.0).rgb;
    if FIRST {
        let peak = max(max(light.r, light.g), max(light.b, 1.0));
        return light * (min(peak - 1.0, MOST_EXCESS) / peak);
    }
    return light;
}

@fragment
fn main(at: Corner) -> @location(0) vec4f {
    // The first level's taps are single pixels, as each is compared with white by itself.
    let a = select(0.75, 0.5, FIRST) / vec2f(textureDimensions(source));
    let b = vec2f(a.x, -a.y);
    return vec4f(0.25 * (tap(at.uv + a) + tap(at.uv - a) + tap(at.uv + b) + tap(at.uv - b)), 1.0);
}
