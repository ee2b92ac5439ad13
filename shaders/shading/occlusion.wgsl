// Reading an occlusion map. A texel holds:
//   x  the share of the environment's light that arrives;
//   y  the bounce: the share of the hemisphere that is hidden, weighted by how well lit the hiding surfaces are;
//   z  the share that is seen round the mirror direction;
//   w  the depth's phase: it goes round once in as many texels' widths as the channel has values. That tells neighbouring
//      surfaces apart at any distance, even in eight bits. A texel without a surface is all zeros.

const OPEN = vec3f(1.0, 0.0, 1.0);

// About how much of the hemisphere is open. Under even light it is exact.
fn open_share(seen: vec2f) -> f32 {
    return max(seen.x / max(seen.x + seen.y, 1e-6), 0.01);
}

// `turns` are those of the phase for each unit of depth or of its logarithm, and for a texel's width.
fn depth_phase(depth: f32, orthographic: bool, turns: vec2f) -> f32 {
    return select(log(max(depth, 1e-30)), depth, orthographic) * turns.x;
}

// Interpolates among the texels that lie on a surface, given by its phase and that phase's slope for each texel.
// A triangle of them takes one load less than a square, and still has a corner on either side of any straight edge.
fn read_occlusion(map: texture_2d<f32>, size: vec2f, point: vec2f, phase: f32, slope: vec2f, slack: f32) -> vec3f {
    let corner = floor(point - 0.5);
    let t = point - 0.5 - corner;
    let third = select(vec2f(0.0, 1.0), vec2f(1.0, 0.0), t.x > t.y);
    let a = textureLoad(map, vec2i(clamp(corner, vec2f(), size - 1.0)), 0);
    let b = textureLoad(map, vec2i(clamp(corner + 1.0, vec2f(), size - 1.0)), 0);
    let c = textureLoad(map, vec2i(clamp(corner + third, vec2f(), size - 1.0)), 0);
    let apart = vec3f(a.w, b.w, c.w) - (phase - dot(slope, t)) - vec3f(0.0, slope.x + slope.y, dot(slope, third));
    let error = (apart - round(apart)) * (0.4 / slack);
    let square = error * error;
    let shares = vec3f(1.0 - max(t.x, t.y), min(t.x, t.y), abs(t.x - t.y)) + 1e-3;
    let weights = select(vec3f(), shares / (1.0 + square * square), vec3f(a.x + a.y, b.x + b.y, c.x + c.y) > vec3f());
    // A surface too thin for the map takes after the texels that are nearest in phase, and with none it is open.
    let sum = a.xyz * weights.x + b.xyz * weights.y + c.xyz * weights.z;
    return (sum + 1e-20 * OPEN) * (1.0 / (dot(weights, vec3f(1.0)) + 1e-20));
}

// What a surface's texel holds. It is never all zeros.
fn occlusion_texel(seen: vec3f, phase: f32) -> vec4f {
    return vec4f(seen.x, max(seen.y, 0.004 - seen.x), seen.z, fract(phase));
}
