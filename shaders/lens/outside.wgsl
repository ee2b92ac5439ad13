// Starts a lens's picture: the background where the lens sees nothing, and zero where faces will be added.
#include "lens/face.wgsl"

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return select(vec4f(), warp.outside, all(ray_at(vec2i(position.xy)) == vec3f()));
}
