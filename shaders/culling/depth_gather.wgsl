// Reads two by two pixels of a depth buffer with one sample, repeating the last ones beyond its edge.
// It is declared as plain floats, because OpenGL cannot read a depth texture type without comparing.

@group(0) @binding(2) var depth: texture_2d<f32>; // unfilterable
@group(0) @binding(3) var nearest: sampler; // unfilterable

fn farthest_in_quad(corner: vec2u) -> vec4f {
    return textureGather(0, depth, nearest, vec2f(corner + 1u) / vec2f(textureDimensions(depth)));
}
