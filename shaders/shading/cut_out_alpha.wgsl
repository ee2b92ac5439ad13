// A cut-out's alpha, from one tap. Its mip levels keep their coverage, and averaging several taps would lose it again.

// Seen at a slant, it is read from a level at most this much finer than the footprint's long axis asks for.
const MOST_ALPHA_ANISOTROPY = 4.0;

fn cut_out_alpha(image: texture_2d<f32>, filtering: sampler, uv: vec2f) -> f32 {
    let size = vec2f(textureDimensions(image));
    let texels = vec2f(length(dpdx(uv) * size), length(dpdy(uv) * size));
    let width = max(min(texels.x, texels.y), max(texels.x, texels.y) / MOST_ALPHA_ANISOTROPY);
    return textureSampleLevel(image, filtering, uv, log2(max(width, 1e-6))).a;
}
