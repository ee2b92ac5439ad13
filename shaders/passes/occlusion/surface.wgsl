// Positions and normals from depths, in world axes about the eye.
#include "passes/occlusion/settings.wgsl"

fn unproject(point: vec2f, z: f32) -> vec3f {
    let p = occlusion.world_from_texel * vec4f(point, max(z, 1e-12), 1.0);
    return p.xyz / p.w;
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

fn point_at(texel: vec2i, z: f32, slopes: vec2f) -> Point {
    let p = unproject(vec2f(texel) + 0.5, z);
    let across = tangent(p, vec3f(1.0, 0.0, slopes.x));
    let along = tangent(p, vec3f(0.0, 1.0, slopes.y));
    let to_eye = -normalize(select(p, occlusion.view_axis, occlusion.orthographic != 0.0));
    let normal = normalize(cross(normalize(along), normalize(across)));
    let facing = select(-normal, normal, dot(normal, to_eye) >= 0.0);
    return Point(p, facing, to_eye, tangent(p, vec3f(1.0, 0.0, 0.0)), tangent(p, vec3f(0.0, 1.0, 0.0)));
}
