// Depth alone, where the shader must write it.
#include "geometry/fragment.wgsl"

@fragment
fn fragment_main(varyings: Varyings) -> @builtin(frag_depth) f32 {
    return max(vertex_of(varyings).clip.z, 0.0);
}
