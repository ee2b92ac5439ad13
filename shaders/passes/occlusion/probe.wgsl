// Looking a probe up in its shadow maps.
#include "passes/occlusion/depth.wgsl"
#include "shading/lighting.wgsl"
#include "shading/shadows.wgsl"

// Among the suns that have shadow maps.
override FIRST_PROBE: u32 = 0u;
override PROBES: u32 = 1u;

@group(0) @binding(2) var<uniform> lighting: Lighting;
@group(0) @binding(3) var shadow_sampler: sampler_comparison;
@group(0) @binding(4) var shadow_atlas: texture_depth_2d;
@group(0) @binding(5) var local_lights: texture_2d<f32>; // unfilterable
@group(0) @binding(6) var sums: texture_2d<u32>;
@group(0) @binding(8) var normals: texture_2d<u32>;

// What shadows.wgsl reads of a fragment.
struct Fragment { position: vec3f, normal: vec3f, lod: vec2f }

struct Probed { @location(0) sums: vec4u, @location(1) map: vec4f }

// The normal that a pixel is shaded with. Weighing probes by the face's own would show a smooth mesh's facets.
fn normal_at(texel: vec2i) -> vec3f {
    return bitcast<vec3f>(textureLoad(normals, texel, 0).xyz);
}

// Returns the cosine at a point, and the share that is not in shadow. A probe behind the face tells nothing.
fn probe_at(probe: u32, p: Point, normal: vec3f) -> vec2f {
    let l = occlusion.to_probes[probe].xyz;
    let cosine = select(0.0, max(dot(normal, l), 0.0), dot(p.normal, l) > 0.0);
    return vec2f(cosine, sun_shadow(FIRST_PROBE + probe, l, Fragment(p.position, p.normal, vec2f(1.0))));
}
