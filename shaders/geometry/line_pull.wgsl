// Lines are drawn a little nearer than they are, along the rays of the view, so that they show on their own faces.
// The includer binds view.

// A face hides no part of a line that lies on it, up to this tangent of its slant from the view.
const LINE_SLOPE = 3.0;

// Moves a point in clip space towards the eye, by the length that so many pixels span at its depth.
fn pulled(clip: vec4f, pull_px: f32) -> vec4f {
    let pull = pull_px / view.pixels_per_unit;
    let kept = max(1.0 - pull, 0.5);
    let flat = vec4f(clip.xy, min(clip.z - pull / view.depth_decode.x, max(clip.z, clip.w)), clip.w);
    return select(mix(vec4f(0.0, 0.0, view.depth_decode.x, 0.0), clip, kept), flat, view.orthographic != 0u);
}

// The same for a value of the depth buffer.
fn pulled_depth(z: f32, pull_px: f32) -> f32 {
    let pull = pull_px / view.pixels_per_unit;
    let nearer = (z + view.depth_decode.y) / max(1.0 - pull, 0.5) - view.depth_decode.y;
    return select(nearer, z - pull / view.depth_decode.x, view.orthographic != 0u);
}

// Half a pixel is for the rasteriser's rounding and for levels of detail.
fn line_pull_px(width_px: f32) -> f32 {
    return LINE_SLOPE * 0.5 * (width_px + 0.5);
}
