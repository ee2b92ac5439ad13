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
fn read_occlusion(map: texture_2d<f32>, size: vec2f, point: vec2f, depth: f32, slope: vec2f, slack: f32) -> vec3f {
    let corner = floor(point - 0.5);
    let t = clamp(point - 0.5 - corner, vec2f(0.01), vec2f(0.99));
    let low = vec2i(clamp(corner, vec2f(), size - 1.0));
    let high = vec2i(clamp(corner + 1.0, vec2f(), size - 1.0));
    let a = textureLoad(map, low, 0);
    let b = textureLoad(map, vec2i(high.x, low.y), 0);
    let c = textureLoad(map, vec2i(low.x, high.y), 0);
    let d = textureLoad(map, high, 0);
    let x = vec4f(0.0, 1.0, 0.0, 1.0) - t.x;
    let y = vec4f(0.0, 0.0, 1.0, 1.0) - t.y;
    // The depths are half floats.
    let error = (vec4f(a.w, b.w, c.w, d.w) - depth - slope.x * x - slope.y * y) * (1.0 / (2.0 * slack + abs(depth) / 1024.0));
    let square = min(error * error, vec4f(1e9));
    let weights = (1.0 - abs(x)) * (1.0 - abs(y)) / (1.0 + square * square);
    // A surface too thin for the map takes after the texels that are nearest in depth.
    return (a.xyz * weights.x + b.xyz * weights.y + c.xyz * weights.z + d.xyz * weights.w) * (1.0 / dot(weights, vec4f(1.0)));
}
