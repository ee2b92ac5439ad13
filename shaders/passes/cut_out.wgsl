// Depth alone, for a surface with holes or one that fragments must cut.
#include "passes/holes.wgsl"

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) {
    let v = unpack_varyings(varyings);
    if CUT_OUT {
        cut_holes(v, front_facing);
    }
}
