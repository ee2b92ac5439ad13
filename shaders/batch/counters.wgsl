// What a batch's culling kernels share. The includer binds tasks and work.
//
// Survivors are found in any order, and then put into one that does not depend on which thread came first. The counters
// are a Fenwick tree, so that a prefix sum needs no pass of its own.
#include "dispatch"
#include "layouts"
#include "batch_layouts"

fn add_to_counter(counter: u32, amount: u32) {
    for (var node = counter + 1u; node <= tasks[SETTING_COUNTERS]; node += node & (0u - node)) {
        atomicAdd(&work[TREE + node], amount);
    }
}

fn sum_before(counter: u32) -> u32 {
    var sum = 0u;
    for (var node = counter; node != 0u; node &= node - 1u) {
        sum += atomicLoad(&work[TREE + node]);
    }
    return sum;
}

// Where a survivor is noted when it is found: its counter, its rank within that, its slot and its member.
fn note_at(survivor: u32) -> u32 {
    return TREE + 1u + tasks[SETTING_COUNTERS] + 4u * survivor;
}

fn has_overflowed() -> bool {
    return atomicLoad(&work[TOTAL_FOUND]) > tasks[SETTING_CAPACITY];
}
