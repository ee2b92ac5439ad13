// Reading the geometry pool, which the includer binds. `vertices` is the word at which a mesh's vertices begin.

fn header(vertices: u32, field: u32) -> u32 {
    return geometry[vertices - field];
}

fn floats3(word: u32) -> vec3f {
    return bitcast<vec3f>(vec3u(geometry[word], geometry[word + 1u], geometry[word + 2u]));
}

fn short_index(index: u32) -> u32 {
    return (geometry[index / 2u] >> (16u * (index % 2u))) & 0xffffu;
}

// How many bits hold any vertex's number, and are never all set.
fn vertex_bits(vertices: u32) -> u32 {
    return firstLeadingBit(header(vertices, HEADER_VERTEX_COUNT)) + 1u;
}
