// Depth alone, for a surface with holes.
#include "passes/holes.wgsl"

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) {
    cut_holes(unpack_varyings(varyings), front_facing);
}
