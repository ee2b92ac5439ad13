// In place of shading/backdrop_ray.wgsl: each cell of the atlas looks where its member does.
#include "batch/member.wgsl"

@group(0) @binding(5) var<uniform> grid: Grid;
@group(0) @binding(6) var members: texture_2d<f32>; // unfilterable

fn backdrop_ray(pixel: vec2f) -> vec3f {
    let cell = vec2u(pixel) / grid.pitch;
    member = min(cell.y * grid.columns + cell.x, grid.count - 1u);
    return (member_ray_from_pixel() * vec3f(pixel - vec2f(cell * grid.pitch), 1.0)).xyz;
}
