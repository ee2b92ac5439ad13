// A cut-out's holes, in the passes that draw depth alone.
#include "geometry/fragment.wgsl"

// The prepass cuts them a little wider, so that it never leaves depth where the opaque pass, rounding otherwise, has a hole.
override PREPASS: bool = false;

fn cut_holes(v: Vertex, front_facing: bool) {
    let f = fragment_of(v, front_facing);
    if alpha_of(f) < alpha_cutoff(f) + select(0.0, 0.004, PREPASS) {
        discard;
    }
}
