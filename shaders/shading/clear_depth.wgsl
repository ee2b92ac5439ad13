// Puts a viewport back on the far plane, which a load operation can only do for a whole texture.

#include "screen.wgsl"

@fragment
fn nothing() {}
