// Depth alone, where the shader must write it.
#include "passes/holes.wgsl"

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) -> @builtin(frag_depth) f32 {
    let v = vertex_of(varyings);
    if CUT_OUT {
        cut_holes(v, front_facing);
    }
    return max(v.clip.z, 0.0);
}
