// An endless ground grid: fine lines at the spacing, strong ones at every tenth, each fading before it would alias.
#include "screen.wgsl"
#include "layouts"
#include "guide"
#include "passes/guides/ink.wgsl"

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> guide: Guide;

struct Ground { @location(0) color: vec4f, @builtin(frag_depth) depth: f32 }

fn lines(at: vec2f, per_pixel: vec2f) -> f32 {
    let away_px = abs(fract(at + 0.5) - 0.5) / per_pixel;
    return saturate(1.0 - min(away_px.x, away_px.y)) * (1.0 - smoothstep(0.02, 0.14, max(per_pixel.x, per_pixel.y)));
}

@fragment
fn main(@builtin(position) pixel: vec4f) -> Ground {
    let ndc = (2.0 * pixel.xy / view.size - 1.0) * vec2f(1.0, -1.0);
    let near = guide.world_from_clip * vec4f(ndc, 1.0, 1.0);
    let far = guide.world_from_clip * vec4f(ndc, 0.0, 1.0); // may be at infinity
    let start = near.xyz / near.w;
    let direction = far.xyz - start * far.w;
    let along = (guide.grid_origin.y - start.y) / direction.y;
    let point = start + along * direction;
    let at = (point.xz - guide.grid_origin.xz) / guide.spacing;
    let per_pixel = max(fwidth(at), vec2f(1e-9));
    let alpha = max(0.35 * lines(at, per_pixel), 0.7 * lines(0.1 * at, 0.1 * per_pixel));
    if !(along > 0.0 && alpha > 0.004) {
        discard;
    }
    let clip = view.clip_from_world * vec4f(point, 1.0);
    // A little behind, so that a floor at the grid's height covers it.
    return Ground(ink(vec3f(0.35), alpha), saturate(clip.z / clip.w * 0.9995));
}
