// The depth and alpha of the peeled layers at each pixel, from near to far. The last is the anchor; see peel.wgsl.

// If any material is soft, a further layer after those holds the opaque surfaces' depth.
@group(0) @binding(1) var peeled: texture_2d_array<u32>;
// That depth again, for the passes that draw into `peeled`, with 11 of its bits in each channel.
@group(0) @binding(2) var opaque_depth: texture_2d<f32>;

// How many of the layers the pass reads.
override PEELED_LAYERS: u32 = 1;

// Surfaces closer than this share of their depth value are one layer.
const SAME_LAYER = 2e-5;

fn layer_at(pixel: vec2f, index: u32) -> vec2f {
    return bitcast<vec2f>(textureLoad(peeled, vec2u(pixel), index, 0).xy);
}

fn opaque_depth_at(pixel: vec2f) -> f32 {
    let parts = vec3u(textureLoad(opaque_depth, vec2u(pixel), 0).xyz);
    return bitcast<f32>(parts.x | (parts.y << 11u) | (parts.z << 22u));
}

fn is_behind(z: f32, layer_z: f32) -> bool {
    return z < layer_z * (1.0 - SAME_LAYER);
}

// The factor on the alpha of a soft surface, which fades out as it nears the opaque one behind it.
fn soft_fade(s: Surface, z: f32, opaque_z: f32) -> f32 {
    let gap = view_depth(max(opaque_z, 1e-30)) - view_depth(z);
    return select(saturate(gap / max(s.soft_distance, 1e-30)), 1.0, opaque_z == 0.0);
}
