// What sections/shader.py adds to a draw shader.

// How many planes fragments are tested against, on a device without clip distances.
override DISCARDED_PLANES: u32 = 0;
override CAPS: bool = false;
// Whether a cap's depth is its plane's, to the last bit, so that the order of drawing decides between caps that overlap.
override PLANE_DEPTH: bool = false;
override OCCLUDES: bool = false;
override MULTISAMPLED: bool = false;

// Of a position, what rounding may have done to it.
const IN_PLANE = 1e-6;

// Negative where a plane cuts a vertex away. What lies in the plane goes too, rather than flicker, unless it is a cap.
fn kept_distance(v: Vertex, index: u32) -> f32 {
    let plane = view.section_planes[index];
    let distance = -dot(plane, vec4f(v.position, 1.0));
    let rounding = IN_PLANE * (length(v.position) + abs(plane.w));
    return select(distance, select(-rounding, rounding, CAPS), abs(distance) < rounding || (CAPS && index == v.plane));
}

fn unpack_varyings(given: Varyings) -> Vertex {
    var v = single_unpack_varyings(given);
    if DISCARDED_PLANES > 0u {
        var kept = 1.0;
        for (var index = 0u; index < DISCARDED_PLANES; index++) {
            kept = min(kept, kept_distance(v, index));
        }
        if kept < 0.0 {
            discard;
        }
    }
    if PLANE_DEPTH {
        let plane = view.section_depths[v.plane].xyz;
        let terms = plane * vec3f(v.clip.xy - 0.5 * view.size, 1.0);
        // It must be in front of the walls that end in the cap: as they are snapped, and at all of a pixel's samples.
        var z = terms.x + terms.y + terms.z + select(view.snap_px, 0.5, MULTISAMPLED) * (abs(plane.x) + abs(plane.y));
        if OCCLUDES {
            z -= 5e-7 * dot(abs(terms), vec3f(1.0)); // later passes may round otherwise
        }
        // Seen edge on, the plane's depth at a pixel's centre can be anything.
        v.clip.z = clamp(z, 0.9 * v.clip.z - 2e-7, min(1.1 * v.clip.z + 2e-7, 1.0)) * select(1.0, 0.9999998, OCCLUDES);
    }
    return v;
}
