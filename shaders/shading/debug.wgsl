// Shows something other than the lit surface, as "shading". DEBUG_MODE is an index into SHADINGS of debug.py.

override DEBUG_MODE: u32 = 0;

fn distinct(number: u32) -> vec3f {
    var h = number * 0x9e3779b1u;
    h = (h ^ (h >> 15u)) * 0x85ebca6bu;
    return 0.06 + 0.84 * pow(unpack4x8unorm(h ^ (h >> 13u)).rgb, vec3f(2.0));
}

fn ramp(t: f32) -> vec3f {
    return pow(0.55 + 0.45 * cos(6.2832 * (t + vec3f(0.0, 0.67, 0.33))), vec3f(2.2));
}

fn color_of(s: Surface, f: Fragment, v: Vertex) -> vec4f {
    let relief = 0.35 + 0.65 * abs(dot(f.normal, f.to_eye));
    let corners = vec3f(v.barycentric, 1.0 - v.barycentric.x - v.barycentric.y);
    let edges_px = corners / max(fwidth(corners), vec3f(1e-9));
    var color: vec3f;
    switch DEBUG_MODE {
        case 1u: { color = distinct(v.ids.x) * relief; }
        case 2u: { color = ramp(0.33 - f32(v.cluster_level % LEVELS) / f32(LEVELS)) * relief; }
        case 3u: { color = distinct(v.cluster_level / LEVELS + 1u) * relief; }
        case 4u: { color = mix(vec3f(0.01), vec3f(0.6 * relief), saturate(min(edges_px.x, min(edges_px.y, edges_px.z)))); }
        case 5u: { color = linear_from_srgb(0.5 + 0.5 * s.normal); }
        case 6u: { color = ramp(0.2 * log2(max(abs(f.depth), 1e-9))); }
        case 7u: { color = s.base_color.rgb; }
        case 8u: { color = linear_from_srgb(vec3f(s.metallic)); }
        case 9u: { color = linear_from_srgb(vec3f(s.roughness)); }
        case 10u: { color = linear_from_srgb(vec3f(s.occlusion)); }
        case 11u: { color = s.emissive; }
        default: { color = linear_from_srgb(vec3f(s.base_color.a)); }
    }
    return vec4f(color, 1.0);
}
