// The shadow of glass or of a blended surface: it covers as large a share of the texels as it stops of the light.
// All surfaces use one threshold at a texel, so the two sides of a solid tint the light once.
#include "geometry/fragment.wgsl"

override BLENDED: bool = false;

@fragment
fn fragment_main(varyings: Varyings, @builtin(front_facing) front_facing: bool) {
    let f = fragment_of(unpack_varyings(varyings), front_facing);
    let s = surface_of(f);
    var tint = s.base_color.rgb * (s.transmission * (1.0 - s.metallic));
    if VOLUME {
        tint *= exp(-s.absorption * (s.thickness * f.scale));
    }
    var alpha = select(1.0, s.base_color.a, BLENDED);
    if CUT_OUT {
        alpha = step(alpha_cutoff(f), s.base_color.a);
    }
    // Roberts's R2 sequence over the texels.
    let threshold = fract(dot(f.pixel, vec2f(0.7548777, 0.5698403)) + view.dither);
    if alpha * (1.0 - dot(tint, vec3f(0.2126, 0.7152, 0.0722))) <= threshold {
        discard;
    }
}
