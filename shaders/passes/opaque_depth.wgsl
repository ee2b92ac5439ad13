// Copies the depth of each pixel's farthest sample, as its bits.
#include "screen.wgsl"
// `depth_buffer`, with or without samples.
#include "depth_buffer"
// `packed`, which lays the bits out for the target's format.
#include "packing"

override SAMPLES: i32 = 1;

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) Packed {
    var z = 1.0;
    for (var index = 0; index < SAMPLES; index++) {
        z = min(z, textureLoad(depth_buffer, vec2u(position.xy), index).x);
    }
    return packed(bitcast<u32>(z));
}
