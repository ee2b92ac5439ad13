// Reading an occlusion map. A texel holds:
//   x  the share of the environment's light that arrives;
//   y  the bounce: the share of the hemisphere that is hidden, weighted by how well lit the hiding surfaces are;
//   z  the share that is seen round the mirror direction;
//   w  the depth, over the camera's focus distance.

const OPEN = vec3f(1.0, 0.0, 1.0);

// About how much of the hemisphere is open. Under even light it is exact.
fn open_share(seen: vec2f) -> f32 {
    return max(seen.x / max(seen.x + seen.y, 1e-6), 0.01);
}

// Interpolates among the texels that lie on a surface, given by its depth and that depth's slope for each texel.
// A triangle of them takes one load less than a square, and still has a corner on either side of any straight edge.
fn read_occlusion(map: texture_2d<f32>, size: vec2f, point: vec2f, depth: f32, slope: vec2f, slack: f32) -> vec3f {
    let corner = floor(point - 0.5);
    let t = point - 0.5 - corner;
    let third = select(vec2f(0.0, 1.0), vec2f(1.0, 0.0), t.x > t.y);
    let a = textureLoad(map, vec2i(clamp(corner, vec2f(), size - 1.0)), 0);
    let b = textureLoad(map, vec2i(clamp(corner + 1.0, vec2f(), size - 1.0)), 0);
    let c = textureLoad(map, vec2i(clamp(corner + third, vec2f(), size - 1.0)), 0);
    let expected = depth - dot(slope, t) + vec3f(0.0, slope.x + slope.y, dot(slope, third));
    // The depths are half floats.
    let error = (vec3f(a.w, b.w, c.w) - expected) * (1.0 / (2.0 * slack + abs(depth) / 1024.0));
    let square = min(error * error, vec3f(1e9));
    let weights = (vec3f(1.0 - max(t.x, t.y), min(t.x, t.y), abs(t.x - t.y)) + 1e-3) / (1.0 + square * square);
    // A surface too thin for the map takes after the texels that are nearest in depth.
    return (a.xyz * weights.x + b.xyz * weights.y + c.xyz * weights.z) * (1.0 / dot(weights, vec3f(1.0)));
}
