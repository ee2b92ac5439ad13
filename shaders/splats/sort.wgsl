// One digit of a radix sort, in four dispatches. A thread goes through a run of keys in order, which makes it stable.
#include "layouts"
#include "splat_layouts"
#include "dispatch"

override STEP: u32 = 0;

@group(0) @binding(0) var<storage> digit: vec2u; // its shift, and the number of keys before any were dropped
@group(0) @binding(1) var<storage> unsorted: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> sorted: array<vec2u>;
@group(0) @binding(3) var<storage, read_write> counts: array<u32>; // by run and digit
@group(0) @binding(4) var<storage, read_write> totals: array<u32>; // by group of runs and digit
@group(0) @binding(5) var<storage, read_write> results: array<vec4u>; // see RadixSort

const OWN_DIGITS = DIGITS / WORKGROUP;
var<workgroup> sums: array<u32, WORKGROUP>;

fn count_run(run: u32, keys: u32) {
    if run * RUN >= keys {
        return;
    }
    let shift = digit.x;
    for (var value = 0u; value < DIGITS; value++) {
        counts[run * DIGITS + value] = 0u;
    }
    for (var index = run * RUN; index < min((run + 1u) * RUN, keys); index++) {
        let key = unsorted[index].x;
        if key != NONE {
            counts[run * DIGITS + (key >> shift) % DIGITS] += 1u;
        }
    }
}

// Turns one digit's counts into prefix sums within a group of runs.
fn scan_group(thread: u32, runs: u32) {
    let first = thread / DIGITS * GROUP;
    var sum = 0u;
    for (var run = first; run < min(first + GROUP, runs); run++) {
        let count = counts[run * DIGITS + thread % DIGITS];
        counts[run * DIGITS + thread % DIGITS] = sum;
        sum += count;
    }
    if first < runs {
        totals[thread] = sum;
    }
}

// Turns the groups' totals into the places at which their keys begin. It is one workgroup.
fn scan_totals(thread: u32, groups: u32) {
    var own = 0u;
    for (var index = 0u; index < OWN_DIGITS * groups; index++) {
        own += totals[index % groups * DIGITS + thread * OWN_DIGITS + index / groups];
    }
    sums[thread] = own;
    workgroupBarrier();
    var place = 0u;
    for (var before = 0u; before < thread; before++) {
        place += sums[before];
    }
    for (var index = 0u; index < OWN_DIGITS * groups; index++) {
        let at = index % groups * DIGITS + thread * OWN_DIGITS + index / groups;
        let total = totals[at];
        totals[at] = place;
        place += total;
    }
    if thread == WORKGROUP - 1u && digit.x == 0u {
        results[0] = vec4u(place, 0u, 0u, 0u);
        for (var level = 0u; level < SEARCH_LEVELS; level++) {
            let needed = level == 0u || place > (1u << (SEARCH_BITS * level));
            results[1u + level] = vec4u(select(0u, 6u * place, needed), 1u, 0u, 0u);
        }
    }
}

fn scatter_run(run: u32, keys: u32) {
    let shift = digit.x;
    for (var index = run * RUN; index < min((run + 1u) * RUN, keys); index++) {
        let pair = unsorted[index];
        if pair.x != NONE {
            let value = (pair.x >> shift) % DIGITS;
            let rank = counts[run * DIGITS + value];
            counts[run * DIGITS + value] = rank + 1u;
            sorted[totals[run / GROUP * DIGITS + value] + rank] = pair;
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let keys = select(results[0].x, digit.y, digit.x == 0u);
    let runs = (keys + RUN - 1u) / RUN;
    if STEP == 0u {
        count_run(thread_of(id), keys);
    }
    if STEP == 1u {
        scan_group(thread_of(id), runs);
    }
    if STEP == 2u {
        scan_totals(id.x, (runs + GROUP - 1u) / GROUP);
    }
    if STEP == 3u {
        scatter_run(thread_of(id), keys);
    }
}
