// Where a vertex was in the view's last frame. It follows placed_vertex and deform.wgsl, for the position alone.

@group(0) @binding(4) var<uniform> earlier_view: EarlierView;
@group(0) @binding(5) var earlier_pose: texture_2d<u32>;
@group(0) @binding(6) var earlier_details: texture_2d<f32>; // unfilterable
@group(0) @binding(7) var earlier_extras: texture_2d<f32>; // unfilterable

fn earlier_bits(texel: u32) -> vec4u {
    let width = max(earlier_view.width, 1u); // `textureDimensions` was wrong here on DirectX 12
    return textureLoad(earlier_pose, vec2u(texel % width, texel / width), 0);
}

fn earlier_rows(texel: u32) -> mat3x4f {
    return mat3x4f(bitcast<vec4f>(earlier_bits(texel)), bitcast<vec4f>(earlier_bits(texel + 1u)), bitcast<vec4f>(earlier_bits(texel + 2u)));
}

fn earlier_shape(vertices: u32, vertex: u32, row: u32) -> vec3f {
    var position = floats3(vertices + 4u * vertex);
    if MORPHED {
        for (var morph = 0u; morph < header(vertices, HEADER_MORPH_COUNT); morph++) {
            let index = nodes[row].morphs + morph;
            let four = bitcast<vec4f>(earlier_bits(earlier_view.starts.y + index / 4u));
            let word = header(vertices, HEADER_MORPH_STRIDE) * (morph * header(vertices, HEADER_VERTEX_COUNT) + vertex);
            position += four[index % 4u] * floats3(header(vertices, HEADER_MORPH) + word);
        }
    }
    if SKIN_SETS > 0u {
        let first = header(vertices, HEADER_SKIN) + 6u * SKIN_SETS * vertex;
        var rows = mat3x4f();
        for (var index = 0u; index < 4u * SKIN_SETS; index++) {
            let joint = nodes[row].joints + short_index(2u * first + index);
            rows += earlier_rows(earlier_view.starts.x + 3u * joint) * bitcast<f32>(geometry[first + 2u * SKIN_SETS + index]);
        }
        position = vec4f(position, 1.0) * rows;
    }
    return position;
}

// Its clip position, with its depth along the view axis as z. All zeros if the instance was not there.
// `now` and `v` have what else a vertex function reads.
fn earlier_clip(slot: u32, vertices: u32, vertex: u32, now: Shaped, v: Vertex) -> vec4f {
    let texel = 4u * (page.x + slot);
    let rest = earlier_bits(texel + 3u);
    let row = worlds[slot].tag >> TAG_BITS;
    var m = transpose(earlier_rows(texel));
    let origin = m[3];
    let near = bitcast<vec3f>(bitcast<vec3u>(m[3] - earlier_view.eye_hi) ^ vec3u(view.zero));
    m[3] = near + (bitcast<vec3f>(rest.xyz) - earlier_view.eye_lo);
    let axes = earlier_view.axes;
    var extras = Extras();
    if READS_EXTRAS {
        extras = extras_in(earlier_extras, earlier_view.slots_with_extras, page.x + slot);
    }
    if FACES_EYE {
        m = facing(m, (rest.w & MIRRORED) != 0u, mat3x3f(axes[0].xyz, axes[1].xyz, axes[2].xyz), extras.spin);
    }
    let local = Shaped(earlier_shape(vertices, vertex, row), now.normal, now.tangent);
    var position = m * vec4f(local.position, 1.0);
    if VERTEX_FUNCTION {
        let details = material_factors(nodes[row].material).packed.w;
        position += displaced(local, v, m, origin, extras.custom, earlier_details, details).offset;
    }
    let clip = earlier_view.clip_from_world * vec4f(position, 1.0);
    let was_there = texel < earlier_view.starts.x && (rest.w >> TAG_BITS) == row && (rest.w & VISIBLE) != 0u;
    return select(vec4f(), vec4f(clip.xy, -dot(position, axes[2].xyz), clip.w), was_there);
}

// The same for a point about the eye that has not moved.
fn earlier_of_still(now: vec3f) -> vec4f {
    let near = bitcast<vec3f>(bitcast<vec3u>(view.eye_hi - earlier_view.eye_hi) ^ vec3u(view.zero));
    let position = now + (near + (view.eye_lo - earlier_view.eye_lo));
    let clip = earlier_view.clip_from_world * vec4f(position, 1.0);
    return vec4f(clip.xy, -dot(position, earlier_view.axes[2].xyz), clip.w);
}

// The "motion" output: a fragment's earlier pixel, far outside the picture if it had none, and its depth then and now.
fn motion_of(v: Vertex) -> vec4f {
    let pixel = (v.earlier.xy / v.earlier.w * vec2f(0.5, -0.5) + 0.5) * view.size;
    return vec4f(select(vec2f(-1e6), pixel, v.earlier.w > 0.0), v.earlier.z, true_depth(v));
}
