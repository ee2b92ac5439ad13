// Bounds the pose of each cluster of each skinned or morphed node, and estimates how far the pose stretches the mesh.
//
// A skinned vertex is a weighted mean of where its joints would each put it, so it lies within the union of the
// joints' boxes. Morphs come first, and widen every box by the most that they can move a vertex.
#include "dispatch"
#include "layouts"
#include "gpu_scene/row_kernel.wgsl"
#include "gpu_scene/stretch.wgsl"

// Pairs of a node's row and the number of one of its mesh's clusters. `first` is the row of the first pair's box.
@group(0) @binding(0) var<storage> row_list: RowList;
@group(0) @binding(1) var<storage> nodes: array<Node>;
@group(0) @binding(2) var<storage> meshes: array<MeshRow>;
// For each mesh, in order:
// - for each cluster, (the row of its boxes, joints, morphs, and for the root, blends);
// - for each blend of two joints, (its middle, its width) and (the joints);
// - for each cluster, a low and a high corner for its vertices, each morph and each joint, whose number is in w.
@group(0) @binding(3) var<storage> rest_boxes: array<vec4f>;
@group(0) @binding(4) var<storage> palette: array<mat3x4f>;
@group(0) @binding(5) var<storage> weights: array<f32>;
@group(0) @binding(6) var<storage, read_write> node_worlds: array<NodeWorld>;
@group(0) @binding(7) var<storage, read_write> posed_boxes: array<PosedBox>;

// How much wider the skin between two joints gets, as they pull its middle apart.
fn blend_stretch(first_joint: u32, first_blend: u32, end_blend: u32) -> f32 {
    var most = 0.0;
    for (var at = first_blend; at < end_blend; at += 2u) {
        let pair = first_joint + vec2u(rest_boxes[at + 1u].xy);
        let middle = vec4f(rest_boxes[at].xyz, 1.0);
        most = max(most, distance(middle * palette[pair.x], middle * palette[pair.y]) / rest_boxes[at].w);
    }
    return most;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    if 2u * thread >= row_list.count {
        return;
    }
    let row = row_of(2u * thread);
    let cluster = row_of(2u * thread + 1u);
    let node = &nodes[row];
    let first = meshes[node.mesh].rest_boxes;
    if first == NONE {
        return;
    }
    let entry = vec4u(rest_boxes[first + cluster]);
    let boxes = first + entry.x;

    var below = vec3f();
    var above = vec3f();
    var morphed = 1.0;
    for (var morph = 0u; morph < entry.z && node.morphs != NONE; morph++) {
        let weight = weights[node.morphs + morph];
        let a = weight * rest_boxes[boxes + 2u + 2u * morph].xyz;
        let b = weight * rest_boxes[boxes + 3u + 2u * morph].xyz;
        below += min(a, b);
        above += max(a, b);
        morphed = max(morphed, abs(weight) + abs(1.0 - weight)); // errors are measured at weights 0 and 1
    }

    var lo = rest_boxes[boxes].xyz + below;
    var hi = rest_boxes[boxes + 1u].xyz + above;
    var skinned = 1.0;
    if node.joints != NONE && entry.y > 0u {
        lo = vec3f(3e38);
        hi = vec3f(-3e38);
        var square = 0.0;
        for (var joint = 0u; joint < entry.y; joint++) {
            let at = boxes + 2u + 2u * (entry.z + joint);
            let a = rest_boxes[at].xyz + below;
            let b = rest_boxes[at + 1u].xyz + above;
            let m = palette[node.joints + u32(rest_boxes[at].w)];
            let center = vec4f(0.5 * (a + b), 1.0) * m;
            let half = 0.5 * (b - a) * mat3x3f(abs(m[0].xyz), abs(m[1].xyz), abs(m[2].xyz));
            lo = min(lo, center - half);
            hi = max(hi, center + half);
            square = max(square, squared_stretch(mat3x3f(m[0].xyz, m[1].xyz, m[2].xyz)));
        }
        // Errors are measured with joints bent by 60 degrees, which parts the skin's middle by up to half its width.
        let scale = sqrt(square);
        skinned = scale + max(blend_stretch(node.joints, boxes - 2u * entry.w, boxes) - 0.5 * scale, 0.0);
    }

    let first_box = row_list.first + thread - cluster - meshes[node.mesh].first_cluster;
    let posed = PosedBox(0.5 * (lo + hi), skinned * morphed, 0.5 * (hi - lo) + 1e-5 * (abs(lo) + abs(hi)), first_box);
    posed_boxes[row_list.first + thread] = posed;
    if cluster == 0u {
        posed_boxes[row] = posed;
        node_worlds[row].stamp = row_list.stamp; // so that its cells are fitted again
    }
}
