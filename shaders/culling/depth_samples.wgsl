// Reads two by two pixels of a depth buffer with four samples, repeating the last ones beyond its edge.

@group(0) @binding(2) var depth: texture_multisampled_2d<f32>;

fn farthest_in_pixel(pixel: vec2u) -> f32 {
    let at = min(pixel, textureDimensions(depth) - 1u);
    return min(min(textureLoad(depth, at, 0).x, textureLoad(depth, at, 1).x), min(textureLoad(depth, at, 2).x, textureLoad(depth, at, 3).x));
}

fn farthest_in_quad(corner: vec2u) -> vec4f {
    let top = vec2f(farthest_in_pixel(corner), farthest_in_pixel(corner + vec2u(1u, 0u)));
    return vec4f(top, farthest_in_pixel(corner + vec2u(0u, 1u)), farthest_in_pixel(corner + 1u));
}
