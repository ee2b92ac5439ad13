// What the shaders that write to a colour target share. "sources" binds `present` and the textures that are read,
// and declares `Presented` and `presented(color, pixel)`, which adds the pixel's depth if the target takes that too.
#include "screen.wgsl"
#include "srgb.wgsl"
#include "sources"

override ENCODES_SRGB: bool = false;

// Where nothing is, the background's colour.
fn unpremultiplied(c: vec4f) -> vec3f {
    return select(present.background, c.rgb / c.a, c.a > 0.0);
}
