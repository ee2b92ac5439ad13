// Outlines the selected ids.
#include "screen.wgsl"
#include "guide"
#include "passes/guides/ink.wgsl"

struct Selection { count: u32, sorted: array<u32> }

@group(0) @binding(0) var<uniform> guide: Guide;
@group(0) @binding(1) var ids: texture_2d<u32>;
@group(0) @binding(2) var<storage> selection: Selection;

const ORANGE = vec3f(1.0, 0.38, 0.02);

fn id_at(pixel: vec2i) -> u32 {
    return textureLoad(ids, clamp(pixel, vec2i(), vec2i(textureDimensions(ids)) - 1), 0).x;
}

fn is_selected(id: u32) -> bool {
    var low = 0u;
    var high = selection.count;
    while low < high && id != 0u {
        let middle = (low + high) / 2u;
        if selection.sorted[middle] == id {
            return true;
        } else if selection.sorted[middle] < id {
            low = middle + 1u;
        } else {
            high = middle;
        }
    }
    return false;
}

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy) - guide.origin;
    let own = id_at(pixel);
    var steps = array(vec2i(2, 0), vec2i(-2, 0), vec2i(0, 2), vec2i(0, -2), vec2i(1, 1), vec2i(-1, -1), vec2i(1, -1), vec2i(-1, 1));
    for (var index = 0; index < 8; index++) {
        let other = id_at(pixel + steps[index]);
        if other != own && is_selected(other) && !is_selected(own) {
            return ink(ORANGE, 1.0);
        }
    }
    return vec4f();
}
