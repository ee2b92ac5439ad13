// The picture's own shading, as "shading".
#include "shading/shade.wgsl"

// Premultiplied where it is not opaque.
fn color_of(s: Surface, f: Fragment, v: Vertex) -> vec4f {
    if SHADOW_CATCHER {
        return vec4f(vec3f(), select(0.0, caught_shadow(s, f), SHADED));
    }
    return vec4f(shade(s, f), coverage(s, f));
}
