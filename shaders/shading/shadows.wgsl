// How much of a light reaches a point, from the atlas of shadow maps. Depth is reversed: nearer the light is greater.

// A point is lifted off its surface by this many texels times the slope's sine, which clears the filter's footprint.
const SHADOW_LIFT = 2.0;
const SHADOW_BIAS = 0.5;
// The last part of a cascade fades into the next.
const CASCADE_FADE = 0.1;

// The same axes as `light_axes` in shadow_fit.py, as columns.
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

// In texels, for a normal in the light's axes.
fn shadow_lift(normal: vec3f, lit_side: f32) -> vec3f {
    return normal * (select(-SHADOW_LIFT, SHADOW_LIFT, lit_side >= 0.0) * length(normal.xy));
}

fn sun_shadow(sun: u32, to_sun: vec3f, f: Fragment) -> f32 {
    let axes = light_axes(to_sun);
    let position = f.position * axes;
    let normal = f.normal * axes;
    let lift = shadow_lift(normal, normal.z) + vec3f(0.0, 0.0, SHADOW_BIAS);

    let ends = lighting.cascade_ends[sun];
    let passed = vec3f(f.depth) > ends.xyz;
    var cascade = 4u * sun + u32(passed.x) + u32(passed.y) + u32(passed.z);
    let end = select(select(select(ends.x, ends.y, passed.x), ends.z, passed.y), ends.w, passed.z);
    // Orthographic cascades are all alike, so their seams do not show.
    let fade = select(0.0, saturate((f.depth / end - 1.0) / CASCADE_FADE + 1.0), lighting.orthographic == 0u);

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
    return light;
}

fn local_shadow(index: u32, shadow: vec4f, to_light: vec3f, surface_normal: vec3f) -> f32 {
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
    let position = -to_light * axes;
    let lift = shadow_lift(surface_normal * axes, dot(surface_normal, to_light));
    let lifted = position * (1.0 - SHADOW_BIAS / tile.w) - lift * (position.z / tile.w);
    return filtered_shadow(tile.xyz, lifted.xy * (tile.w / -lifted.z), shadow.z - shadow.w / lifted.z);
}
