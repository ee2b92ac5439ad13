// Where a built-in effect's textures lie in the whole image, and the values that it is given.
struct Given { tile_origin: vec2f, image_size: vec2f, strength: f32, pixels_per_unit: f32, orthographic: f32 }

@group(0) @binding(15) var<uniform> given: Given;

// The nearest pixel within the image, beyond whose edge a tile's margin shows more of the scene.
fn in_image(pixel: vec2i) -> vec2i {
    let origin = vec2i(given.tile_origin);
    return clamp(pixel, max(-origin, vec2i()), min(vec2i(given.image_size) - origin, vec2i(textureDimensions(color))) - 1);
}
