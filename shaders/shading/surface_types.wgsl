// The two structs that users' surface functions see, so they are public.

// Surface: the material at one point, with its textures applied. Its members are rows of material_fields.py.
#include "surface_struct"

struct SurfaceInput {
    position: vec3f,
    normal: vec3f,
    to_eye: vec3f,
    uv: vec2f,
    uv1: vec2f,
    color: vec4f,
    pixel: vec2f,
    front: bool,
// custom: vec4f, if the function names it.
#include "surface_input_custom"
}
