// Reading the depth buffer. On a plane, its z is linear in the picture.
#include "passes/occlusion/surface.wgsl"

@group(0) @binding(1) var depth_buffer: texture_2d<f32>; // unfilterable

// Zero where nothing is.
fn z_at(texel: vec2i) -> f32 {
    return textureLoad(depth_buffer, clamp(texel, vec2i(), vec2i(textureDimensions(depth_buffer)) - 1), 0).x;
}

// At so many texels to the right, to the left, down and up.
fn z_around(texel: vec2i, reach: i32) -> vec4f {
    let x = vec2i(reach, 0);
    return vec4f(z_at(texel + x), z_at(texel - x), z_at(texel + x.yx), z_at(texel - x.yx));
}

// Each is taken on the side on which the surface goes on more evenly, from the z at one texel and at two.
fn z_slopes(texel: vec2i, z: f32, near: vec4f, next: vec4f, level_if_thin: bool) -> vec2f {
    let room = vec4i(vec2i(textureDimensions(depth_buffer)) - 1 - texel, texel).xzyw;
    let bend = abs(2.0 * near - z - next) + vec4f(near == vec4f()) + vec4f(room < vec4i(2));
    let ahead = near.xz - z;
    let behind = z - near.yw;
    let even = select(behind, ahead, bend.xz < bend.yw);
    // A thing too thin to go on at either side must not be tilted towards what is behind it.
    return select(even, gentler(ahead, behind), vec2(level_if_thin) & (min(bend.xz, bend.yw) > 0.5 * abs(even)));
}

fn surface_at(texel: vec2i, z: f32) -> Point {
    return point_at(texel, z, z_slopes(texel, z, z_around(texel, 1), z_around(texel, 2), false));
}
