// Writes the indirect records that instance the survivors of all members, in the form of culling/records.wgsl.
#include "batch/counters.wgsl"

@group(0) @binding(0) var<storage> view: View;
@group(0) @binding(1) var<storage> tasks: array<u32>;
@group(0) @binding(2) var<storage> clusters: array<Cluster>;
@group(0) @binding(3) var<storage, read_write> work: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read_write> scratch: array<u32>;

fn write4(at: u32, values: vec4u) {
    scratch[at] = values.x;
    scratch[at + 1u] = values.y;
    scratch[at + 2u] = values.z;
    scratch[at + 3u] = values.w;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let record = thread_of(id);
    if record >= tasks[SETTING_RECORDS] {
        return;
    }
    let at = tasks[SETTING_SOURCES_AT] + SOURCE_WORDS * record;
    let source = RecordSource(tasks[at], tasks[at + 1u], tasks[at + 2u], tasks[at + 3u], tasks[at + 4u]);
    let cluster = &clusters[source.cluster];
    let first = sum_before(source.first);
    let copies = select(sum_before(source.end) - first, 0u, has_overflowed());

    // A strip's second level is the same strip as a list.
    let listed = select(source.level, 1u, (cluster.flags & STRIP) != 0u);
    let by_corner = view.deindexed != 0u || (source.flags & QUADS) != 0u;
    let range = select(source.level, listed, by_corner);
    let unindexed = by_corner || (source.flags & UNINDEXED) != 0u;
    let corners = cluster.index_count[range] * select(1u, 6u, (source.flags & QUADS) != 0u) * min(copies, 1u);
    write4(5u * record, vec4u(corners, copies, select(cluster.first_index[range], 0u, unindexed), 0u));
    scratch[5u * record + 4u] = 0u;

    let lod_flags = select(0u, HAS_LEVELS, (cluster.flags & SIMPLIFY) != 0u) | select(0u, INEXACT, cluster.error[source.level] > 0.0);
    let entries = tasks[SETTING_ENTRIES_AT] + 2u * first;
    let draw = vec4u(entries, cluster.vertices, select(31u, cluster.first_index[range], by_corner), (source.cluster * LEVELS + source.level) | lod_flags);
    write4(tasks[SETTING_DRAWS_AT] + 4u * record, draw);
    atomicAdd(&work[TOTAL_DRAWS], min(copies, 1u));
    atomicAdd(&work[TOTAL_TRIANGLES], select(0u, copies * (cluster.index_count[listed] / 3u), (cluster.flags & FACES) != 0u));
}
