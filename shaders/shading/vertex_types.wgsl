// The two structs that users' vertex functions see, so they are public. Their name for Displaced is Vertex.

struct Displaced {
    offset: vec3f,
    normal: vec3f,
    uv: vec2f,
    color: vec4f,
}

struct VertexInput {
    position: vec3f,
    local: vec3f,
    origin: vec3f,
    axes: mat3x3f,
    custom: vec4f,
}
