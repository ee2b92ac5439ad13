// FXAA on an atlas, reading no further than the edge of each cell.
#include "batch_layouts"
#include "effects/fxaa.wgsl"

@group(0) @binding(15) var<uniform> grid: Grid;

var<private> corner: vec2i;

fn in_image(pixel: vec2i) -> vec2i {
    return clamp(pixel, corner, corner + vec2i(grid.size) - 1);
}

fn effect(pixel: vec2i) -> vec4f {
    corner = pixel - pixel % vec2i(grid.pitch);
    return single_effect(pixel);
}
