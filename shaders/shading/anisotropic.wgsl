// Anisotropic filtering for software drivers, as trilinear taps along the footprint's long axis. A floor that fills
// the view takes twice as long as with one tap this way, and sixteen times as long with lavapipe's own filter.

const MOST_TEXTURE_TAPS = 8.0;

fn sample_along_footprint(image: texture_2d<f32>, filtering: sampler, uv: vec2f) -> vec4f {
    let size = vec2f(textureDimensions(image));
    let across = dpdx(uv) * exp2(TEXTURE_BIAS);
    let down = dpdy(uv) * exp2(TEXTURE_BIAS);
    let texels = vec2f(length(across * size), length(down * size));
    let long = max(max(texels.x, texels.y), 1e-6);
    let taps = clamp(floor(long / max(min(texels.x, texels.y), 1.0) + 0.25), 1.0, MOST_TEXTURE_TAPS);
    let stride = select(down, across, texels.x > texels.y) / taps;
    let level = log2(long / taps);
    var sum = vec4f();
    var tap = 0.5;
    loop {
        sum += textureSampleLevel(image, filtering, uv + stride * (tap - 0.5 * taps), level);
        tap += 1.0;
        if !(tap < taps) {
            break;
        }
    }
    return sum / taps;
}
