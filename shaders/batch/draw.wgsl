// What batch/shader.py adds to a draw shader. A function here takes the place of the one with its name, which is then
// single_NAME.
#include "batch/member.wgsl"
#include "clipped"

@group(0) @binding(15) var members: texture_2d<f32>; // unfilterable

// A draw's survivors are pairs of a slot and a member. Each is drawn into its member's cell, and clipped to that.
@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @builtin(instance_index) copy: u32, @location(0) draw: vec4u) -> Clipped {
    member = scratch[draw.x + 2u * copy + 1u];
    var out = single_vertex_main(number, 2u * copy, draw);
    let own = out.clip;
    let place = member_atlas_from_clip();
    out.clip = vec4f(own.xy * place.xy + own.w * place.zw, own.zw);
    out.member = member;
    return clipped(out, array<f32, 4>(own.w + own.x, own.w - own.x, own.w + own.y, own.w - own.y));
}

fn unpack_varyings(given: Varyings) -> Vertex {
    member = given.member;
    return single_unpack_varyings(given);
}

// A fragment's pixel is the atlas's. This counts it from the member's own corner.
fn in_own_image(f: Fragment) -> Fragment {
    var own = f;
    own.pixel -= member_origin_px();
    return own;
}

fn customize(s: Surface, f: Fragment) -> Surface {
    return single_customize(s, in_own_image(f));
}

fn seen_through(s: Surface, f: Fragment) -> vec4f {
    return single_seen_through(s, in_own_image(f));
}

fn light_field(lights: texture_2d<f32>, index: u32, field: u32) -> vec4f {
    return member_texel(FIRST_LIGHT_TEXEL + index * LIGHT_TEXELS + field);
}

// A light's first tile is given as a texel of the row.
fn member_shadow_tiles(index: u32) -> vec4f {
    return member_texel(index);
}

fn sun_shadow(sun: u32, to_sun: vec3f, f: Fragment) -> f32 {
    let axes = light_axes(to_sun);
    let distance = distance_from_eye(f.position);
    let normal = f.normal * axes * select(-1.0, 1.0, dot(f.normal, to_sun) >= 0.0);
    let lift = shadow_lift(normal, f) + vec3f(0.0, 0.0, SHADOW_BIAS);
    let quadrant = QUADRANTS * sun + u32(dot(vec3f(vec3f(f.depth) > member_quadrant_ends(sun).xyz), vec3f(1.0)));
    let frame = member_quadrant_frames(quadrant);
    let tile = member_quadrant_tiles(quadrant);
    let local = f.position * axes + normal * lod_depth(f, distance) - frame.xyz + lift / frame.w;
    let light = filtered_shadow(tile.xyz, local.xy * frame.w, 0.5000004 + local.z * tile.w);
    return faded(light, distance, member_shadow_distances()[sun]);
}

// Each of the two levels is clamped to the member's own part of it.
fn behind_at(pixel: vec2f, level: f32) -> vec4f {
    let within = clamp(pixel, vec2f(0.5), lighting.behind_size - 0.5);
    return mix(behind_on_level(within, floor(level)), behind_on_level(within, ceil(level)), fract(level));
}

fn behind_on_level(pixel: vec2f, level: f32) -> vec4f {
    let texel = f32(1u << u32(level));
    let within = clamp(pixel, vec2f(0.5 * texel), (ceil(lighting.behind_size / texel) - 0.5) * texel);
    return textureSampleLevel(behind_glass, smooth_sampler, (member_origin_px() + within) * lighting.behind_texel, level);
}
