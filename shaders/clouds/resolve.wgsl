// The vertex stage of the points that kernels have rasterised: one triangle over the screen. pixel.wgsl does the rest.
#include "geometry/vertex.wgsl"

@vertex
fn vertex_main(@builtin(vertex_index) number: u32) -> Varyings {
    return Varyings(vec4f(vec2f(vec2u(number) == vec2u(1u, 2u)) * 4.0 - 1.0, 0.5, 1.0));
}
