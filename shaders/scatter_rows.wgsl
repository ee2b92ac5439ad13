// Copies a packet of changed rows to their places in a table, a word a thread.
#include "dispatch"

struct Packet {
    rows: u32,
    words_per_row: u32,
    data: array<u32>, // the row numbers, then the rows
}

@group(0) @binding(0) var<storage> packet: Packet;
@group(0) @binding(1) var<storage, read_write> table: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let word = thread_of(id);
    let row = word / max(packet.words_per_row, 1u);
    if row < packet.rows {
        table[packet.data[row] * packet.words_per_row + word % packet.words_per_row] = packet.data[packet.rows + word];
    }
}
