// Mixes a jittered frame into the picture so far, which is fetched from where each surface was.
// Colours are premultiplied and linear.
#include "screen.wgsl"
#include "settings"

const FAR = 1e30;
// How many frames a pixel is the mean of. Resampling blurs, so one that moves keeps fewer.
const MOST_FRAMES = 16.0;
const MOST_FRAMES_MOVING = 5.0;

@group(0) @binding(0) var<uniform> settings: Temporal;
@group(0) @binding(1) var color: texture_2d<f32>;
@group(0) @binding(2) var motion: texture_2d<u32>;
@group(0) @binding(3) var history: texture_2d<f32>;
// The bits of a pixel's step to its earlier place, its depth, and its number of frames.
@group(0) @binding(4) var record: texture_2d<u32>;
@group(0) @binding(5) var smooth_sampler: sampler;

struct Mixed { @location(0) color: vec4f, @location(1) record: vec4u }

fn inside(pixel: vec2i) -> vec2i {
    return clamp(pixel, vec2i(), vec2i(textureDimensions(color)) - 1);
}

fn record_at(pixel: vec2i) -> vec4f {
    return bitcast<vec4f>(textureLoad(record, inside(pixel), 0));
}

fn tap(x: f32, y: f32) -> vec4f {
    return textureSampleLevel(history, smooth_sampler, vec2f(x, y) / vec2f(textureDimensions(history)), 0.0);
}

// Catmull-Rom from five bilinear taps, without the corners.
fn history_at(point: vec2f) -> vec4f {
    let centre = floor(point - 0.5) + 0.5;
    let t = point - centre;
    let before = -0.5 * t * (1.0 - t) * (1.0 - t);
    let after = -0.5 * t * t * (1.0 - t);
    let middle = 1.0 - before - after;
    let at = centre + t * (0.5 + t * (2.0 - 1.5 * t)) / middle;
    let sum = tap(at.x, at.y) * middle.x * middle.y
        + (tap(centre.x - 1.0, at.y) * before.x + tap(centre.x + 2.0, at.y) * after.x) * middle.y
        + (tap(at.x, centre.y - 1.0) * before.y + tap(at.x, centre.y + 2.0) * after.y) * middle.x;
    return sum / (middle.x + middle.y - middle.x * middle.y);
}

@fragment
fn main(@builtin(position) position: vec4f) -> Mixed {
    let pixel = vec2i(position.xy);
    let now = textureLoad(color, pixel, 0);
    var low = now;
    var high = now;
    let sky = (settings.earlier_from_sky * vec4f(position.xy, 1.0, 0.0)).xyz;
    // An edge moves with the nearest surface round it. This is that surface's step, and its depth then and now.
    var nearest = vec4f(select(vec2f(-1e6), sky.xy / sky.z - position.xy, sky.z > 0.0), FAR, FAR);
    for (var index = 0; index < 9; index++) {
        let at = inside(pixel + vec2i(index % 3, index / 3) - 1);
        let c = textureLoad(color, at, 0);
        low = min(low, c);
        high = max(high, c);
        let moved = bitcast<vec4f>(textureLoad(motion, at, 0));
        if moved.w != 0.0 && moved.w < nearest.w {
            nearest = vec4f(moved.xy - (vec2f(at) + 0.5 + settings.jitter), moved.zw);
        }
    }

    let point = position.xy + nearest.xy;
    let there = vec2i(floor(point));
    let was = record_at(there);
    // The surface was hidden if something nearer was there. Jitter alone does that at edges, so the nearer thing
    // must also have moved otherwise, or have been all round.
    let nearer = nearest.z - 0.01 * abs(nearest.z);
    let round = max(max(record_at(there - 1).z, record_at(there + 1).z), max(record_at(there + vec2i(1, -1)).z, record_at(there + vec2i(-1, 1)).z));
    let hidden = was.z < nearer && (distance(was.xy, nearest.xy) > 0.25 || round < nearer);
    let known = all(there == inside(there)) && !hidden;
    let most = mix(MOST_FRAMES, MOST_FRAMES_MOVING, saturate(4.0 * length(nearest.xy)));
    let frames = select(1.0, min(was.w + 1.0, most), known);
    // Light and shadow change without motion, so the past is held to the colours that are near the pixel now.
    let mixed = mix(clamp(history_at(point), low, high), now, 1.0 / frames);
    return Mixed(mixed, bitcast<vec4u>(vec4f(nearest.xy, nearest.w, frames)));
}
