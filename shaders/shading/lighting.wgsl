// What the lighting passes share: the struct Lighting and the constants of shading/layouts.py, and access to lights.

#include "lighting_layouts"

// The lights are texels of a texture, a field to a texel. lavapipe reads those faster than a buffer, and under OpenGL
// it would let the next view overwrite a buffer that fragments have yet to read.
fn light_field(lights: texture_2d<f32>, index: u32, field: u32) -> vec4f {
    return textureLoad(lights, vec2u(index % LIGHTS_IN_ROW * LIGHT_TEXELS + field, index / LIGHTS_IN_ROW), 0);
}
