// What a point has in the geometry pool beyond its position, as point_words.py lays it out. The includer binds geometry.
#include "gpu_scene/pool.wgsl"

// A point of a thinned level stands for all in its cube, and may lie anywhere in it. So it is up to two cubes from
// its neighbours, and meets them if it is drawn that wide.
const VOXELS_COVERED = 2.0;

fn point_float(vertices: u32, field: u32) -> f32 {
    return bitcast<f32>(geometry[header(vertices, HEADER_POINTS) + field]);
}

// How a mesh's points are coloured where an instance places them. A `mode` of 0 leaves them their own colours.
struct Coloring { mode: u32, offset: f32, gain: f32, intensities: u32 }

// `height` gives a point's y in the world.
fn coloring_of(factors: Factors, vertices: u32, height: vec4f) -> Coloring {
    let words = header(vertices, HEADER_POINTS);
    let mode = u32(factors.point_color);
    let middle = dot(height, vec4f(floats3(words + POINT_CENTER), 1.0));
    let half = dot(abs(height.xyz), floats3(words + POINT_HALF));
    let scale = floats3(words + POINT_INTENSITY); // the least, the step, and where the bulk begins
    var range = vec2f(middle - half, middle + half);
    range = select(range, vec2f(scale.z, point_float(vertices, POINT_INTENSITY + 3u)), mode == BY_INTENSITY);
    range = select(range, factors.point_range, factors.point_range.x != factors.point_range.y);
    let unit = select(vec2f(height.w, 1.0), scale.xy, mode == BY_INTENSITY);
    let share = select((unit - vec2f(range.x, 0.0)) / (range.y - range.x), vec2f(0.5, 0.0), range.x == range.y);
    let lacking = (mode == BY_INTENSITY && scale.y == 0.0) || (mode == BY_CLASS && point_float(vertices, POINT_HAS_CLASSES) == 0.0);
    return Coloring(select(mode, 0u, lacking), share.x, share.y, words + POINT_INTENSITIES);
}

fn height_ramp(share: f32) -> vec3f {
    var color = mix(vec3f(0.22, 0.3, 0.7), vec3f(0.13, 0.65, 0.7), saturate(4.0 * share));
    color = mix(color, vec3f(0.47, 0.8, 0.38), saturate(4.0 * share - 1.0));
    color = mix(color, vec3f(0.97, 0.87, 0.33), saturate(4.0 * share - 2.0));
    return mix(color, vec3f(0.93, 0.38, 0.25), saturate(4.0 * share - 3.0));
}

// The classes are those of the LAS specification. Any other gets a colour from its number.
fn class_color(number: u32) -> vec3f {
    var rgb = ((number * 0x9e3779b1u) >> 8u) | 0x404040u;
    switch number {
        case 0u, 1u: { rgb = 0xb0b0b0u; }
        case 2u: { rgb = 0xa67c52u; } // ground
        case 3u: { rgb = 0xb4dc78u; } // vegetation, from low to high
        case 4u: { rgb = 0x6eb950u; }
        case 5u: { rgb = 0x2d8c3cu; }
        case 6u: { rgb = 0xe66446u; } // building
        case 7u, 18u: { rgb = 0xe632d2u; } // noise
        case 9u: { rgb = 0x3c82e6u; } // water
        case 10u: { rgb = 0x8264aau; } // rail
        case 11u: { rgb = 0x64646eu; } // road
        case 13u, 14u, 15u, 16u: { rgb = 0xfad73cu; } // power lines
        case 17u: { rgb = 0x96c8d2u; } // bridge
        default: {}
    }
    return unpack4x8unorm(rgb).bgr;
}

// In sRGB. `rise` is the point's y in the world above its mesh's origin, and `spare` its fourth word.
fn point_color(coloring: Coloring, point: u32, rise: f32, spare: u32) -> vec3f {
    let word = select(0u, coloring.intensities + point / 2u, coloring.mode == BY_INTENSITY);
    let intensity = f32((geometry[word] >> (16u * (point % 2u))) & 0xffffu);
    let share = saturate(coloring.offset + coloring.gain * select(rise, intensity, coloring.mode == BY_INTENSITY));
    // Intensities are linear in the light returned, and the root is about their sRGB.
    let color = select(height_ramp(share), vec3f(mix(0.15, 1.0, sqrt(share))), coloring.mode == BY_INTENSITY);
    return select(color, class_color(spare >> 24u), coloring.mode == BY_CLASS);
}
