// Describes the surface at each texel: the bits of its z, of its width in texels, and of z's two slopes.
// A depth buffer does not tell how thick things are, so the horizons take them to be about as thick as they are wide.
#include "passes/occlusion/depth.wgsl"

// The extent of a surface that goes on for more than a tenth of the picture.
const WIDE = 1e4;

// A surface has ended where another lies behind both it and its plane, by more than the distance to there.
fn ended(z: f32, others: vec4f, reach: f32, fall: vec4f) -> vec4<bool> {
    return z - others > min(reach * fall, vec4f(0.5 * z));
}

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4u {
    let texel = vec2i(position.xy);
    let z = z_at(texel);
    if z <= 0.0 {
        return vec4u();
    }
    let p = unproject(position.xy, z);
    let z_per_texel = length(tangent(p, vec3f(1.0, 0.0, 0.0))) / abs(dot(tangent(p, vec3f(0.0, 0.0, 1.0)), occlusion.view_axis));
    let near = z_around(texel, 1);
    let next = z_around(texel, 2);
    let slopes = z_slopes(texel, z, near, next, true);
    let fall = z_per_texel + max(vec4f(-slopes, slopes).xzyw, vec4f());
    var extent = select(vec4f(WIDE), vec4f(1.5), ended(z, next, 2.0, fall));
    extent = select(extent, vec4f(0.5), ended(z, near, 1.0, fall));
    let size = vec2i(textureDimensions(depth_buffer));
    for (var reach = 6; reach <= max(max(size.x, size.y) / 10, 16); reach = reach * 8 / 3) {
        // It ends about halfway from the last reach.
        extent = min(extent, select(vec4f(WIDE), vec4f(0.68 * f32(reach)), ended(z, z_around(texel, reach), f32(reach), fall)));
    }
    let width = min(extent.x + extent.y, extent.z + extent.w);
    return bitcast<vec4u>(vec4f(z, width, slopes));
}
