// An instance's world transform, with the eye as the origin. The includer binds view.

fn relative_to_eye(world: World) -> mat4x3f {
    var m = transpose(world.rows);
    // The large halves cancel first; the xor stops a compiler from regrouping the sum.
    let near = bitcast<vec3f>(bitcast<vec3u>(m[3] - view.eye_hi) ^ vec3u(view.zero));
    m[3] = near + (world.translation_lo - view.eye_lo);
    return m;
}
