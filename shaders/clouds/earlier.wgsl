// As `earlier_clip`, for a position about the eye that moves with a job's instance.

fn earlier_point(number: u32, position: vec3f) -> vec4f {
    let now = transpose(jobs[number].eye_from_local);
    let linear = mat3x3f(now[0], now[1], now[2]);
    let local = (position - now[3]) * cofactors(linear) / determinant(linear);
    let texel = 4u * (jobs[number].ids.z - 1u);
    let rest = earlier_bits(texel + 3u);
    var m = transpose(earlier_rows(texel));
    let near = bitcast<vec3f>(bitcast<vec3u>(m[3] - earlier_view.eye_hi) ^ vec3u(view.zero));
    m[3] = near + (bitcast<vec3f>(rest.xyz) - earlier_view.eye_lo);
    let then = m * vec4f(local, 1.0);
    let clip = earlier_view.clip_from_world * vec4f(then, 1.0);
    let was_there = texel < earlier_view.starts.x && (rest.w >> TAG_BITS) == jobs[number].ids.w && (rest.w & VISIBLE) != 0u;
    return select(vec4f(), vec4f(clip.xy, -dot(then, earlier_view.axes[2].xyz), clip.w), was_there && determinant(linear) != 0.0);
}
