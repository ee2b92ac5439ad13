// Copies an atlas into a buffer, image after image, as the output's array holds them.
#include "dispatch"
#include "batch_layouts"
// Binds atlas, and declares words_of(texel).
#include "output"

override WORDS: u32 = 1; // of a pixel

@group(0) @binding(1) var<storage> grid: Grid;
@group(0) @binding(2) var<storage, read_write> images: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = thread_of(id) / grid.size.x;
    let image = row / grid.size.y;
    if image >= grid.count {
        return;
    }
    let corner = vec2u(image % grid.columns, image / grid.columns) * grid.pitch;
    let words = words_of(corner + vec2u(thread_of(id) % grid.size.x, row % grid.size.y));
    for (var word = 0u; word < WORDS; word++) {
        images[WORDS * thread_of(id) + word] = words[word];
    }
}
