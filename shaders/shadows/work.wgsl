// What the kernels that bring shadow maps up to date pass on to each other. All before `large` starts a frame at zero.

// A receiver that covers too many pages for one thread to look at.
struct LargeReceiver { axes: mat3x3f, center: vec3f, map: u32 }

struct ShadowWork {
    draws: array<atomic<u32>, 8>, // the indirect arguments of the quads that prepare pages, and of those that save them
    large_count: atomic<u32>,
    wanted: array<atomic<u32>, MOST_SUN_MAPS * SHADOW_PAGES>, // the pages that visible surfaces may look up
    wanted_patches: array<atomic<u32>, MOST_SUN_MAPS * SHADOW_PATCHES * 4u>, // and the parts of pages
    large: array<LargeReceiver, MOST_LARGE_RECEIVERS>,
}
