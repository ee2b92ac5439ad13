// What a material says about one point. Custom surface functions see these two structs, so they are public.

struct Surface {
    base_color: vec4f,
    normal: vec3f,
    metallic: f32,
    roughness: f32,
    occlusion: f32,
    emissive: vec3f,
    ior: f32,
    specular: f32,
    specular_color: vec3f,
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal: vec3f,
    sheen_color: vec3f,
    sheen_roughness: f32,
    transmission: f32,
    thickness: f32,
    absorption: vec3f, // per unit of length
}

struct SurfaceInput {
    position: vec3f,
    normal: vec3f,
    to_eye: vec3f,
    uv: vec2f,
    uv1: vec2f,
    color: vec4f,
    pixel: vec2f,
    front: bool,
}
