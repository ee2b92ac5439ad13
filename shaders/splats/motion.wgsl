// The "motion" output, as geometry/earlier.wgsl has it for what stands still.
#include "earlier_layout"

@group(0) @binding(7) var<uniform> earlier_view: EarlierView;

fn motion_of(v: Vertex) -> vec4f {
    let near = bitcast<vec3f>(bitcast<vec3u>(view.eye_hi - earlier_view.eye_hi) ^ vec3u(view.zero));
    let position = position_at(v.clip.xy, v.depth) + (near + (view.eye_lo - earlier_view.eye_lo));
    let clip = earlier_view.clip_from_world * vec4f(position, 1.0);
    let pixel = (clip.xy / clip.w * vec2f(0.5, -0.5) + 0.5) * view.size;
    return vec4f(select(vec2f(-1e6), pixel, clip.w > 0.0), -dot(position, earlier_view.axes[2].xyz), v.depth);
}
