// A bound on the square of the most that a transform stretches anything, exact unless it shears.
fn squared_stretch(m: mat3x3f) -> f32 {
    let overlap = abs(vec3f(dot(m[0], m[1]), dot(m[1], m[2]), dot(m[2], m[0])));
    let squares = vec3f(dot(m[0], m[0]), dot(m[1], m[1]), dot(m[2], m[2])) + overlap + overlap.zxy;
    return max(max(squares.x, squares.y), squares.z);
}
