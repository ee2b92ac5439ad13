// Describes each cluster of points that is to be drawn, and lists it with the others in its page of the geometry pool.
// The lists begin with four words for each page: the size of its dispatch, and its count.
#include "dispatch"
#include "layouts"
#include "gpu_scene/relative.wgsl"
#include "gpu_scene/stretch.wgsl"

// If false, there is a thread for each cull item, and all of its points are drawn.
override CULLED: bool = true;

struct Batch { first_job: u32, items: u32, first_list: u32, list_words: u32 }

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> regions: ScratchLayout;
@group(0) @binding(2) var<uniform> page: vec4u;
@group(0) @binding(3) var<uniform> batch: Batch;
@group(0) @binding(4) var<storage> scratch: array<u32>;
@group(0) @binding(5) var<storage> cull_items: array<CullItem>;
@group(0) @binding(6) var<storage> worlds: array<World>;
@group(0) @binding(7) var<storage> appearances: array<Appearance>;
@group(0) @binding(8) var<storage> nodes: array<Node>;
@group(0) @binding(9) var<storage> clusters: array<Cluster>;
@group(0) @binding(10) var<storage, read_write> jobs: array<CloudJob>;
@group(0) @binding(11) var<storage, read_write> job_lists: array<atomic<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= select(batch.items, scratch[SURVIVORS], CULLED) {
        return;
    }
    var survivor = thread_of(id) * LEVELS;
    if CULLED {
        survivor = scratch[regions.survivors + thread_of(id)];
    }
    let item = cull_items[survivor / LEVELS];
    if item.slot == NONE {
        return;
    }
    let world = worlds[item.slot];
    let node = &nodes[world.tag >> TAG_BITS];
    let cluster = &clusters[item.cluster & CLUSTER_ROW];
    let level = survivor % LEVELS;
    let count = cluster.index_count[level];
    if count == 0u || (world.tag & view.required_tag) != view.required_tag || (node.layers & view.layers) == 0u {
        return;
    }

    let m = relative_to_eye(world);
    let clip = transpose(view.clip_from_world * mat4x4f(vec4f(m[0], 0.0), vec4f(m[1], 0.0), vec4f(m[2], 0.0), vec4f(m[3], 1.0)));
    let half = 0.5 * view.size;
    let appearance = appearances[item.slot];
    let number = batch.first_job + survivor / LEVELS;
    jobs[number] = CloudJob(
        transpose(mat4x4f((clip[3] + clip[0]) * half.x, (clip[3] - clip[1]) * half.y, clip[2], clip[3])),
        transpose(m),
        vec4u(appearance.id, appearance.label, page.x + item.slot + 1u, world.tag >> TAG_BITS),
        appearance.color,
        node.material,
        (item.cluster & CLUSTER_ROW) * LEVELS + level,
        cluster.vertices,
        count,
        world.rows[1].w,
        sqrt(squared_stretch(mat3x3f(m[0], m[1], m[2]))) * view.pixels_per_unit,
    );

    let head = 4u * cluster.page;
    let place = atomicAdd(&job_lists[head + 3u], 1u);
    atomicMax(&job_lists[head], min(place + 1u, FOLD));
    atomicMax(&job_lists[head + 1u], place / FOLD + 1u);
    atomicStore(&job_lists[head + 2u], 1u);
    atomicStore(&job_lists[batch.first_list + cluster.page * batch.list_words + place], number);
}
