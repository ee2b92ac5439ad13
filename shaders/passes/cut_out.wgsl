// Depth alone, for a surface with holes.
#include "geometry/fragment.wgsl"

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) {
    let f = fragment_of(unpack_varyings(varyings), front_facing);
    if alpha_of(f) < alpha_cutoff(f) {
        discard;
    }
}
