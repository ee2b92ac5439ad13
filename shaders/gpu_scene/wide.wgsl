// Double-float arithmetic: a number is the sum of two floats, about 48 bits in all (Dekker, "A floating-point technique
// for extending the available precision"). WGSL has no f64, and f32 steps by half a metre at map coordinates.

struct Wide { hi: vec3f, lo: vec3f }

// Zero, but read from a buffer: compilers would otherwise simplify the error terms away.
var<private> unknown_zero: u32;

fn rounded(x: vec3f) -> vec3f {
    return bitcast<vec3f>(bitcast<vec3u>(x) ^ vec3u(unknown_zero));
}

// Widens three float64s, given as their low and high words.
fn from_f64(x: vec2u, y: vec2u, z: vec2u) -> Wide {
    let low = vec3u(x.x, y.x, z.x);
    let high = vec3u(x.y, y.y, z.y);
    let negative = high & vec3u(0x80000000u);
    let exponent = vec3i((high >> vec3u(20u)) & vec3u(0x7ffu)) - 896;
    let fraction = ((high & vec3u(0xfffffu)) << vec3u(3u)) | (low >> vec3u(29u));
    let hi = bitcast<vec3f>(negative | (vec3u(clamp(exponent, vec3i(0), vec3i(254))) << vec3u(23u)) | fraction);
    let last_bit = bitcast<vec3f>(negative | (vec3u(clamp(exponent - 52, vec3i(0), vec3i(254))) << vec3u(23u)));
    return normalised(select(hi, vec3f(), exponent <= vec3i(0)), vec3f(low & vec3u(0x1fffffffu)) * last_bit);
}

fn normalised(large: vec3f, small: vec3f) -> Wide {
    let hi = rounded(large + small);
    return Wide(hi, small - rounded(hi - large));
}

fn wide_add(a: Wide, b: Wide) -> Wide {
    let sum = rounded(a.hi + b.hi);
    let of_b = rounded(sum - a.hi);
    return normalised(sum, rounded(a.hi - rounded(sum - of_b)) + rounded(b.hi - of_b) + a.lo + b.lo);
}

fn wide_mul(a: Wide, b: Wide) -> Wide {
    // Twelve-bit halves multiply exactly.
    let a_top = bitcast<vec3f>(bitcast<vec3u>(a.hi) & vec3u(0xfffff000u));
    let b_top = bitcast<vec3f>(bitcast<vec3u>(b.hi) & vec3u(0xfffff000u));
    let a_rest = rounded(a.hi - a_top);
    let b_rest = rounded(b.hi - b_top);
    let product = rounded(a.hi * b.hi);
    let error = rounded(rounded(rounded(a_top * b_top - product) + a_top * b_rest) + a_rest * b_top);
    return Wide(product, error + a_rest * b_rest + a.hi * b.lo + a.lo * b.hi);
}
