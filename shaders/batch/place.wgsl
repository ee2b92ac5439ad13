// Lists the survivors in the order of their counters.
#include "batch/counters.wgsl"

@group(0) @binding(0) var<storage> tasks: array<u32>;
@group(0) @binding(1) var<storage, read_write> work: array<atomic<u32>>;
@group(0) @binding(2) var<storage, read_write> scratch: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if thread_of(id) >= atomicLoad(&work[TOTAL_FOUND]) || has_overflowed() {
        return;
    }
    let note = note_at(thread_of(id));
    let entry = tasks[SETTING_ENTRIES_AT] + 2u * (sum_before(atomicLoad(&work[note])) + atomicLoad(&work[note + 1u]));
    scratch[entry] = atomicLoad(&work[note + 2u]);
    scratch[entry + 1u] = atomicLoad(&work[note + 3u]);
}
