// Bounds each skinned or morphed node's pose.
//
// A skinned vertex is a weighted mean of where its joints would each put it, so it lies within the union of the
// joints' boxes. Morphs come first, and widen every box by the most that they can move a vertex.
#include "dispatch"
#include "layouts"
#include "gpu_scene/row_kernel.wgsl"

@group(0) @binding(0) var<storage> row_list: RowList;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> meshes: array<MeshRow>;
// For each mesh: (morphs, joints), then a low and a high corner for the whole, each morph and each joint.
@group(0) @binding(3) var<storage> rest_boxes: array<vec4f>;
@group(0) @binding(4) var<storage> palette: array<mat3x4f>;
@group(0) @binding(5) var<storage> weights: array<f32>;
@group(0) @binding(6) var<storage, read_write> node_worlds: array<NodeWorld>;
@group(0) @binding(7) var<storage, read_write> posed_boxes: array<Box>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= row_list.count {
        return;
    }
    let row = row_of(thread_of(id));
    let node = &nodes[row];
    let first = meshes[node.mesh].rest_boxes;
    if first == NONE {
        return;
    }
    let counts = vec2u(rest_boxes[first].xy);

    var below = vec3f();
    var above = vec3f();
    for (var morph = 0u; morph < counts.x && node.morphs != NONE; morph++) {
        let weight = weights[node.morphs + morph];
        let a = weight * rest_boxes[first + 3u + 2u * morph].xyz;
        let b = weight * rest_boxes[first + 4u + 2u * morph].xyz;
        below += min(a, b);
        above += max(a, b);
    }

    var lo = rest_boxes[first + 1u].xyz + below;
    var hi = rest_boxes[first + 2u].xyz + above;
    if node.joints != NONE && counts.y > 0u {
        lo = vec3f(3e38);
        hi = vec3f(-3e38);
        for (var joint = 0u; joint < counts.y; joint++) {
            let at = first + 3u + 2u * (counts.x + joint);
            if rest_boxes[at].w == 0.0 {
                continue; // moves no vertex
            }
            let a = rest_boxes[at].xyz + below;
            let b = rest_boxes[at + 1u].xyz + above;
            let m = palette[node.joints + joint];
            let center = vec4f(0.5 * (a + b), 1.0) * m;
            let half = 0.5 * (b - a) * mat3x3f(abs(m[0].xyz), abs(m[1].xyz), abs(m[2].xyz));
            lo = min(lo, center - half);
            hi = max(hi, center + half);
        }
    }
    posed_boxes[row] = Box(0.5 * (lo + hi), 0.5 * (hi - lo) + 1e-5 * (abs(lo) + abs(hi)));
    node_worlds[row].stamp = row_list.stamp; // so that its cell is fitted again
}
