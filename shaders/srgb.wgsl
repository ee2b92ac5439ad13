// The sRGB transfer function.

fn srgb_from_linear(color: vec3f) -> vec3f {
    let c = saturate(color);
    // A rational fit of 1.055 c^(1 / 2.4) - 0.055, within 0.005 of an 8-bit step. Software drivers are slow at pow.
    let s = sqrt(c);
    let curve = (-0.047144905 + s * (1.3450522 + s * (10.590727 + s * 4.3515745))) / (1.0 + s * (9.1862755 + s * 6.0536431));
    return select(curve, 12.92 * c, c <= vec3f(0.0031308));
}

fn linear_from_srgb(c: vec3f) -> vec3f {
    return select(pow((c + 0.055) / 1.055, vec3f(2.4)), c / 12.92, c <= vec3f(0.04045));
}
