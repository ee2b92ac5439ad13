// Writes the splat that the search found as a mesh would be written. The structs have what the data outputs read.
#include "screen.wgsl"
#include "splats/record.wgsl"
#include "splats/search.wgsl"
#include "targets"
#include "motion"

@group(0) @binding(6) var<storage> copies: array<SplatCopy>;

struct Vertex {
    clip: vec4f,
    depth: f32,
    ids: vec4u,
}
struct Fragment {
    normal: vec3f,
}
struct Surface {
    base_color: vec4f,
}

fn true_depth(v: Vertex) -> f32 {
    return v.depth;
}

fn depth_slope(v: Vertex) -> u32 {
    return 0u;
}

fn copy_of(record: u32) -> SplatCopy {
    var number = 0u;
    for (var bit = 1u << 23u; bit > 0u; bit >>= 1u) {
        let next = min(number + bit, splat_view.copies - 1u);
        number = select(number, next, copies[next].first_record <= record);
    }
    return copies[number];
}

@fragment
fn main(@builtin(position) position: vec4f) -> Targets {
    let rank = textureLoad(found, vec2u(position.xy), 0).x;
    if rank < FOUND {
        discard;
    }
    let record = pairs[rank & ~FOUND].y;
    let look = looks[record];
    let copy = copy_of(record);
    let depth = bitcast<f32>(look.z);
    let e = unpack4x8snorm(look.w).zw;
    let z = 1.0 - abs(e.x) - abs(e.y);
    let normal = normalize(vec3f(e + select(vec2f(1.0), vec2f(-1.0), e >= vec2f()) * max(-z, 0.0), z));
    let v = Vertex(vec4f(position.xy, buffer_depth(depth), 1.0), depth, vec4u(copy.ids, record - copy.first_record + 1u));
    return pack_targets(vec4f(), v, Fragment(normal), Surface(vec4f(linear_from_layer(color_of(look).rgb), 1.0)));
}
