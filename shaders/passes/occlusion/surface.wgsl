// Positions and normals from the depth buffer, in world axes about the eye.
#include "passes/occlusion/settings.wgsl"

@group(0) @binding(1) var depth_buffer: texture_2d<f32>; // unfilterable

// Zero where nothing is, and outside the picture.
fn z_at(texel: vec2i) -> f32 {
    let inside = clamp(texel, vec2i(), vec2i(textureDimensions(depth_buffer)) - 1);
    return select(0.0, textureLoad(depth_buffer, inside, 0).x, all(inside == texel));
}

fn unproject(point: vec2f, z: f32) -> vec3f {
    let p = occlusion.world_from_texel * vec4f(point, max(z, 1e-12), 1.0);
    return p.xyz / p.w;
}

// Towards the side on which the surface goes on more evenly. On a plane, z is linear in the picture.
fn z_slope(texel: vec2i, step: vec2i, z: f32) -> f32 {
    let near = vec2f(z_at(texel + step), z_at(texel - step));
    let bend = abs(2.0 * near - z - vec2f(z_at(texel + 2 * step), z_at(texel - 2 * step))) + vec2f(near == vec2f());
    return select(select(z - near.y, near.x - z, bend.x < bend.y), 0.0, all(near == vec2f()));
}

struct Point {
    position: vec3f,
    normal: vec3f,
    to_eye: vec3f,
    right: vec3f, // how far a texel's step goes at this depth
    down: vec3f,
}

// The derivative of `unproject`, up to a factor. A difference of positions would lose most of its digits.
fn tangent(position: vec3f, step: vec3f) -> vec3f {
    let d = occlusion.world_from_texel * vec4f(step, 0.0);
    return (d.xyz - position * d.w) / length(occlusion.world_from_texel[0].xyz);
}

fn point_at(texel: vec2i, z: f32) -> Point {
    let p = unproject(vec2f(texel) + 0.5, z);
    let across = tangent(p, vec3f(1.0, 0.0, z_slope(texel, vec2i(1, 0), z)));
    let along = tangent(p, vec3f(0.0, 1.0, z_slope(texel, vec2i(0, 1), z)));
    let to_eye = -normalize(select(p, occlusion.view_axis, occlusion.orthographic != 0.0));
    let normal = normalize(cross(normalize(along), normalize(across)));
    let facing = select(-normal, normal, dot(normal, to_eye) >= 0.0);
    return Point(p, facing, to_eye, tangent(p, vec3f(1.0, 0.0, 0.0)), tangent(p, vec3f(0.0, 1.0, 0.0)));
}
