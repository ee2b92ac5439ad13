// How much of a light reaches a point, from the atlas of shadow maps. Depth is reversed: nearer the light is greater.

// A point is lifted off its surface by this many texels times the slope's sine, which clears the filter's footprint.
const SHADOW_LIFT = 2.0;
const SHADOW_BIAS = 0.5;

// The same axes as `light_axes` in shadows/fit.py, as columns.
fn light_axes(z: vec3f) -> mat3x3f {
    let x = normalize(select(vec3f(z.z, 0.0, -z.x), vec3f(z.y, -z.x, 0.0), abs(z.y) > 1023.0 / 1024.0));
    return mat3x3f(x, cross(z, x), z);
}

// A tent over 3x3 texels from four bilinear comparisons (Castaño 2013). `offset` is in texels from the tile's centre.
fn filtered_shadow(tile: vec3f, offset: vec2f, depth: f32) -> f32 {
    if max(abs(offset.x), abs(offset.y)) > tile.z - 2.0 {
        return 1.0;
    }
    let at = vec2f(offset.x, -offset.y) + 0.5;
    let t = fract(at);
    let corner = tile.xy + floor(at) - 0.5;
    let low_weight = 3.0 - 2.0 * t;
    let high_weight = 1.0 + 2.0 * t;
    let low = (corner + (2.0 - t) / low_weight - 1.0) * lighting.shadow_texel;
    let high = (corner + t / high_weight + 1.0) * lighting.shadow_texel;
    let z = max(depth, 0.0);
    let taps = vec4f(
        textureSampleCompareLevel(shadow_atlas, shadow_sampler, low, z),
        textureSampleCompareLevel(shadow_atlas, shadow_sampler, vec2f(high.x, low.y), z),
        textureSampleCompareLevel(shadow_atlas, shadow_sampler, vec2f(low.x, high.y), z),
        textureSampleCompareLevel(shadow_atlas, shadow_sampler, high, z),
    );
    let across = vec2f(low_weight.x, high_weight.x);
    return (dot(taps.xy, across) * low_weight.y + dot(taps.zw, across) * high_weight.y) / 16.0;
}

// In texels, for a normal in the light's axes. A caster's level of detail may lie a little outside the surface.
fn shadow_lift(normal: vec3f, f: Fragment) -> vec3f {
    return normal * (SHADOW_LIFT * length(normal.xy) + f.lod.x * lighting.caster_error_texels);
}

fn distance_from_eye(position: vec3f) -> f32 {
    return select(length(position), dot(position, lighting.view_axis), lighting.orthographic != 0u);
}

// How far a surface's own level of detail may lie inside the exact one.
fn lod_depth(f: Fragment, distance: f32) -> f32 {
    return f.lod.y * lighting.lod_unit * select(distance, 1.0, lighting.orthographic != 0u);
}

fn faded(light: f32, distance: f32, shadow_distance: f32) -> f32 {
    return mix(1.0, light, saturate((1.0 - distance / shadow_distance) / SHADOW_FADE));
}

// What decides a point's cascade: the diameter of the sphere through it and the eye whose centre is on the view's axis.
// A cascade so serves all of the sphere that its map holds. In an orthographic view it is the depth.
fn cascade_reach(position: vec3f) -> f32 {
    let depth = dot(position, lighting.view_axis);
    return select(dot(position, position) / max(depth, 1e-30), depth, lighting.orthographic != 0u);
}

fn sun_shadow(sun: u32, to_sun: vec3f, f: Fragment) -> f32 {
    let axes = light_axes(to_sun);
    let distance = distance_from_eye(f.position);
    let normal = f.normal * axes * select(-1.0, 1.0, dot(f.normal, to_sun) >= 0.0);
    let position = f.position * axes + normal * lod_depth(f, distance);
    let lift = shadow_lift(normal, f) + vec3f(0.0, 0.0, SHADOW_BIAS);

    let reach = min(cascade_reach(f.position), 1e29);
    let near = lighting.cascade_ends[2u * sun];
    let far = lighting.cascade_ends[2u * sun + 1u];
    var cascade = CASCADES * sun + u32(dot(vec4f(vec4f(reach) > near) + vec4f(vec4f(reach) > far), vec4f(1.0)));
    let ends = min(select(near, vec4f(3e38), vec4f(reach) > near), select(far, vec4f(3e38), vec4f(reach) > far));
    let end = min(min(ends.x, ends.y), min(ends.z, ends.w));
    // Orthographic cascades are all alike, so their seams do not show.
    let fade = select(0.0, saturate((reach / end - 1.0) / SHADOW_FADE + 1.0), lighting.orthographic == 0u);

    var light = 0.0;
    var weight = 1.0 - fade;
    var left = 1.0;
    loop {
        let frame = lighting.cascade_frames[cascade];
        let tile = lighting.cascade_tiles[cascade];
        let local = position - frame.xyz + lift / frame.w;
        light += weight * filtered_shadow(tile.xyz, local.xy * frame.w, 0.5000004 + local.z * tile.w);
        left -= weight;
        if left <= 0.0 {
            break;
        }
        weight = left;
        cascade++;
    }
    return faded(light, distance, lighting.shadow_distances[sun]);
}

fn local_shadow(index: u32, shadow: vec4f, to_light: vec3f, f: Fragment) -> f32 {
    var tile_index = u32(shadow.x);
    var backwards = light_field(local_lights, index, LIGHT_AIM).xyz;
    if shadow.y == 6.0 {
        let size = abs(to_light);
        let axis = select(select(2u, 1u, size.y >= size.z), 0u, size.x >= max(size.y, size.z));
        backwards = select(vec3f(), sign(to_light), vec3u(axis) == vec3u(0u, 1u, 2u));
        tile_index += axis + select(0u, 3u, backwards.x + backwards.y + backwards.z < 0.0);
    }
    let tile = lighting.shadow_tiles[tile_index];
    let axes = light_axes(backwards);
    let distance = distance_from_eye(f.position);
    let normal = f.normal * axes * select(-1.0, 1.0, dot(f.normal, to_light) >= 0.0);
    let position = -to_light * axes + normal * lod_depth(f, distance);
    let lifted = position * (1.0 - SHADOW_BIAS / tile.w) - shadow_lift(normal, f) * (position.z / tile.w);
    let light = filtered_shadow(tile.xyz, lifted.xy * (tile.w / -lifted.z), shadow.z - shadow.w / lifted.z);
    return faded(light, distance, light_field(local_lights, index, LIGHT_FADE).y);
}
