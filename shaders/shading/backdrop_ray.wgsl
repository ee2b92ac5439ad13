// The direction in the environment that a pixel of the backdrop shows. The includer binds lighting.

fn backdrop_ray(pixel: vec2f) -> vec3f {
    // The matrix includes the environment's rotation.
    return (lighting.ray_from_pixel * vec3f(pixel, 1.0)).xyz;
}
