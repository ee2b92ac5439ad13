// What the horizons hide from a texel, as it is handed from pass to pass.

// The depth of a texel that shows no surface.
const NOTHING = 1e37;

// From nearby and from afar: the hidden light, the bounce, and what is hidden of the mirror image.
struct Hidden { depth: f32, normal: vec3f, near: vec3f, far: vec3f }

// One texel's few slices can come to more than the whole hemisphere, so the bytes reach to two.
fn pack_hidden(hidden: Hidden) -> vec4u {
    let shares = vec2u(pack4x8unorm(vec4f(0.5 * hidden.near, 0.0)), pack4x8unorm(vec4f(0.5 * hidden.far, 0.0)));
    return vec4u(bitcast<u32>(hidden.depth), pack4x8unorm(vec4f(0.5 * hidden.normal + 0.5, 0.0)), shares);
}

// `unpack4x8unorm` divides, and converts from unsigned integers, both of which are slow on a software driver.
fn bytes(bits: u32) -> vec3f {
    return vec3f(vec3i((vec3u(bits) >> vec3u(0u, 8u, 16u)) & vec3u(255u))) * (1.0 / 255.0);
}

fn unpack_hidden(bits: vec4u) -> Hidden {
    return Hidden(bitcast<f32>(bits.x), 2.0 * bytes(bits.y) - 1.0, 2.0 * bytes(bits.z), 2.0 * bytes(bits.w));
}
