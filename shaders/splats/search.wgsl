// The search for the splat at which a pixel's opacity passes a half. Each step finds SEARCH_BITS of its rank.

// Set once a pixel is known to have one.
const FOUND = 0x80000000u;
const BINS = 1u << SEARCH_BITS;

// The first of the ranks that are left, and the optical depth before it.
@group(0) @binding(5) var found: texture_2d<u32>;
