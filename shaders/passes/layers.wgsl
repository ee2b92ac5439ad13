// The depth and alpha of the nearest blended layers at each pixel.

@group(0) @binding(1) var peeled: texture_2d_array<u32>;

// How many of them the pass reads.
override PEELED_LAYERS: u32 = 1;

// Surfaces closer than this share of their depth value are one layer.
const SAME_LAYER = 2e-5;

fn layer_at(pixel: vec2f, index: u32) -> vec2f {
    return bitcast<vec2f>(textureLoad(peeled, vec2u(pixel), index, 0).xy);
}

fn is_behind(z: f32, layer_z: f32) -> bool {
    return z < layer_z * (1.0 - SAME_LAYER);
}
