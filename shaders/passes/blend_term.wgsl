// One term of the compositing formula in resolve.wgsl, averaged over each pixel's samples and added to the target.
#include "screen.wgsl"

// 0: the opaque picture. 1 to 3: the sums `front`, `rest` and `near` of blend.wgsl. 4: its `additive`.
override TERM: u32 = 0;
override HAS_NEAR: bool = false;

@group(0) @binding(0) var color: texture_multisampled_2d<f32>;
@group(0) @binding(1) var light_through: texture_multisampled_2d<f32>;

const SAMPLES = 4;

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2u(position.xy);
    var sum = vec4f();
    for (var index = 0; index < SAMPLES; index++) {
        let through = textureLoad(light_through, pixel, index).xyz;
        let near = select(1.0, through.z, HAS_NEAR);
        let shares = vec4f(near * vec3f(through.x * through.y, 1.0 - through.x, through.x * (1.0 - through.y)), 1.0 - near);
        let share = select(shares[TERM % 4u], 1.0, TERM == 4u);
        if share > 0.0 {
            let c = textureLoad(color, pixel, index);
            sum += share * select(vec4f(c.rgb / max(c.a, 1e-7), 1.0), c, TERM % 4u == 0u);
        }
    }
    return sum / f32(SAMPLES);
}
