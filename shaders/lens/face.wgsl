// Where a pixel of a lens's picture lies in one tile of one face.
#include "screen.wgsl"
#include "warp"

@group(0) @binding(0) var<storage, read> warp: Warp;
@group(0) @binding(1) var rays: texture_2d<f32>; // unfilterable

// At a depth of one. Zero where the lens sees nothing, and beyond the picture.
fn ray_at(pixel: vec2i) -> vec3f {
    let inside = clamp(pixel, vec2i(), vec2i(textureDimensions(rays)) - 1);
    return select(vec3f(), textureLoad(rays, inside, 0).xyz, all(inside == pixel));
}

// The place in the whole face, in texels, and the depth along the face's axis.
fn place_of(ray: vec3f) -> vec3f {
    let p = (warp.texel_from_ray * ray).xyz;
    return vec3f(p.xy / max(p.z, 1e-20), p.z);
}

fn is_in_tile(place: vec3f) -> bool {
    return place.z > 0.0 && all(place.xy >= warp.kept.xy) && all(place.xy < warp.kept.zw);
}

// Exactly one face owns each ray.
fn is_owned(ray: vec3f) -> bool {
    let size = abs(ray);
    let axis = select(select(2u, 1u, size.y > size.z), 0u, size.x > max(size.y, size.z));
    return warp.alone != 0u || warp.side / 2u == axis;
}

fn in_texture(texel: vec2i, size: vec2u) -> vec2i {
    return clamp(texel - warp.origin, vec2i(), vec2i(size) - 1);
}
