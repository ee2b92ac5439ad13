// Marks the patches of the suns' maps that lie over the surfaces in the camera's depth buffer. A thread takes 4x4 pixels.
#include "shadows/receiver.wgsl"
#include "culling/depth_gather.wgsl"

@group(0) @binding(1) var<uniform> shadow_maps: array<ShadowMap, MOST_SUN_MAPS>;
@group(0) @binding(4) var<storage, read_write> work: ShadowWork;

// Pixels that are at most this many of their widths apart in depth share a box.
const DEEPEST_BOX_PX = 24.0;
const NOTHING = 3e38;

// How far along the view's axis 2x2 pixels are.
fn depths_of_quad(corner: vec2u) -> vec4f {
    let z = farthest_in_quad(corner);
    let decode = view.depth_decode;
    return select(vec4f(NOTHING), select(decode.x / (z + decode.y), decode.x * z + decode.y, view.orthographic != 0u), z > vec4f());
}

fn least_beyond(depths: mat4x4f, limit: f32) -> f32 {
    var least = vec4f(NOTHING);
    least = select(least, depths[0], depths[0] > vec4f(limit));
    least = select(least, min(least, depths[1]), depths[1] > vec4f(limit));
    least = select(least, min(least, depths[2]), depths[2] > vec4f(limit));
    least = select(least, min(least, depths[3]), depths[3] > vec4f(limit));
    return min(min(least.x, least.y), min(least.z, least.w));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    view = view_row;
    let corner = 4u * id.xy;
    if any(vec2f(corner) >= view.size) {
        return;
    }
    let depths = mat4x4f(depths_of_quad(corner), depths_of_quad(corner + vec2u(2u, 0u)), depths_of_quad(corner + vec2u(0u, 2u)), depths_of_quad(corner + 2u));
    // Takes clip x, clip y and depth back to a position about the eye.
    let rows = transpose(view.clip_from_world);
    let back = cross(rows[0].xyz, rows[1].xyz);
    let unproject = mat3x3f(cross(view.back, rows[1].xyz), cross(rows[0].xyz, view.back), back) * (-1.0 / dot(back, view.back));
    let ndc = (vec2f(corner + 2u) / view.size * 2.0 - 1.0) * vec2f(1.0, -1.0);
    let orthographic = view.orthographic != 0u;
    let along = unproject * vec3f(select(ndc, vec2f(), orthographic), 1.0);
    let origin = unproject * vec3f(select(vec2f(), ndc, orthographic) - vec2f(rows[0].w, rows[1].w), 0.0);

    var near = least_beyond(depths, -NOTHING);
    while near < NOTHING {
        let limit = near + DEEPEST_BOX_PX / view.pixels_per_unit * select(near, 1.0, orthographic);
        let next = least_beyond(depths, limit);
        let far = -least_beyond(depths * -1.0, -next);
        let half = 3.0 / view.size * select(far, 1.0, orthographic);
        let axes = mat3x3f(unproject[0] * half.x, unproject[1] * half.y, along * (0.5 * (far - near)));
        let center = origin + along * (0.5 * (near + far));
        for (var maps = maps_serving(center, axes); maps != 0u; maps &= maps - 1u) {
            want(firstTrailingBit(maps), paged(firstTrailingBit(maps), center, axes));
        }
        near = next;
    }
}
