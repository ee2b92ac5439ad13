// Smooths edges found in the finished picture, after Lottes's FXAA: walk along an edge to its ends,
// and mix in as much of the pixel across it as the step covers.
#include "effects/effect.wgsl"

const LONGEST_WALK = 12;

// Alpha takes part, so that the outline of something dark over a transparent background is an edge too.
fn luma(pixel: vec2i) -> f32 {
    let c = color_at(pixel);
    return (dot(c.rgb, vec3f(0.299, 0.587, 0.114)) + 0.5) * c.a;
}

// Returns how far the edge runs, and whether this side's value gives way to the other side's at its end.
fn walk(pixel: vec2i, along: vec2i, across: vec2i, own: f32, other: f32) -> vec2f {
    for (var steps = 1; steps <= LONGEST_WALK; steps++) {
        let at = pixel + steps * along;
        let change = 0.5 * (luma(at) + luma(at + across) - own - other);
        if abs(change) >= 0.25 * abs(other - own) {
            return vec2f(f32(steps) - 0.5, f32((change > 0.0) == (other > own)));
        }
    }
    return vec2f(f32(LONGEST_WALK) + 0.5, 0.0);
}

fn effect(pixel: vec2i) -> vec4f {
    let own = luma(pixel);
    let round = vec4f(luma(pixel - vec2i(1, 0)), luma(pixel + vec2i(1, 0)), luma(pixel - vec2i(0, 1)), luma(pixel + vec2i(0, 1)));
    let contrast = abs(round - own);
    var share = 0.0;
    var across = vec2i();
    if max(max(contrast.x, contrast.y), max(contrast.z, contrast.w)) > 0.06 {
        let corners = vec4f(luma(pixel + vec2i(-1, -1)), luma(pixel + vec2i(1, -1)), luma(pixel + vec2i(-1, 1)), luma(pixel + vec2i(1, 1)));
        let bend_x = 2.0 * abs(round.x + round.y - 2.0 * own) + abs(corners.x + corners.y - 2.0 * round.z) + abs(corners.z + corners.w - 2.0 * round.w);
        let bend_y = 2.0 * abs(round.z + round.w - 2.0 * own) + abs(corners.x + corners.z - 2.0 * round.x) + abs(corners.y + corners.w - 2.0 * round.y);
        let axis = select(vec2i(1, 0), vec2i(0, 1), bend_y >= bend_x);
        let pair = select(round.xy, round.zw, bend_y >= bend_x);
        let forward = abs(pair.y - own) > abs(pair.x - own);
        across = select(-axis, axis, forward);
        let other = select(pair.x, pair.y, forward);
        let a = walk(pixel, axis.yx, across, own, other);
        let b = walk(pixel, -axis.yx, across, own, other);
        let nearer = select(b, a, a.x < b.x);
        share = nearer.y * (0.5 - nearer.x / (a.x + b.x));
        // A step of one pixel has both ends equally near.
        share = max(share, select(0.0, 0.2, a.x + b.x <= 1.0));
    }
    if share == 0.0 {
        return color_at(pixel);
    }
    return from_linear(mix(to_linear(color_at(pixel)), to_linear(color_at(pixel + across)), share));
}
