// Morph targets, then skinning. The includer binds nodes, geometry, weights and palette.

override MORPHED: bool = false;
override SKIN_SETS: u32 = 0; // of four joints each

struct Shaped { position: vec3f, normal: vec3f, tangent: vec3f }

// Transforms normals, up to the determinant as a factor, and unlike the inverse it exists for flattened shapes.
fn cofactors(m: mat3x3f) -> mat3x3f {
    return mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
}

fn deformed(rest: Shaped, vertices: u32, vertex: u32, row: u32) -> Shaped {
    var out = rest;
    if MORPHED {
        let stride = header(vertices, HEADER_MORPH_STRIDE);
        for (var morph = 0u; morph < header(vertices, HEADER_MORPH_COUNT); morph++) {
            let weight = weights[nodes[row].morphs + morph];
            if weight != 0.0 {
                let word = header(vertices, HEADER_MORPH) + stride * (morph * header(vertices, HEADER_VERTEX_COUNT) + vertex);
                out.position += weight * floats3(word);
                if stride > 3u {
                    out.normal += weight * floats3(word + 3u);
                }
                if stride > 6u {
                    out.tangent += weight * floats3(word + 6u);
                }
            }
        }
    }
    if SKIN_SETS > 0u {
        // The influences come strongest first, and most vertices have few.
        let first = header(vertices, HEADER_SKIN) + 6u * SKIN_SETS * vertex;
        let first_joint = nodes[row].joints;
        var rows = mat3x4f();
        var index = 0u;
        var weight = bitcast<f32>(geometry[first + 2u * SKIN_SETS]);
        loop {
            rows += palette[first_joint + short_index(2u * first + index)] * weight;
            index++;
            weight = bitcast<f32>(geometry[first + 2u * SKIN_SETS + index]);
            if index == 4u * SKIN_SETS || weight == 0.0 {
                break;
            }
        }
        let m = transpose(rows);
        let normal_from_rest = cofactors(mat3x3f(m[0], m[1], m[2]));
        out.position = m * vec4f(out.position, 1.0);
        out.normal = normal_from_rest * out.normal * select(1.0, -1.0, dot(m[0], normal_from_rest[0]) < 0.0);
        out.tangent = m * vec4f(out.tangent, 0.0);
    }
    return out;
}
