// The picture's own shading, as "shading".
#include "shading/shade.wgsl"

// Premultiplied where it is not opaque.
fn color_of(s: Surface, f: Fragment, v: Vertex) -> vec4f {
    return vec4f(shade(s, f), coverage(s, f));
}
