// An equirectangular image has +Y at the top, -Z in the middle and +X to the right of that.

fn panorama_uv(d: vec3f) -> vec2f {
    return vec2f(0.5 + atan2(d.x, -d.z) * 0.15915494309, atan2(length(d.xz), d.y) * 0.31830988618);
}
