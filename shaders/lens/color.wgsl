// Adds a face's share of each pixel's colour, as premultiplied linear light.
#include "lens/face.wgsl"
#include "srgb.wgsl"

// False takes the texel that the data outputs take.
override FILTERED: bool = true;
override SOURCE_IS_SRGB: bool = true;

@group(0) @binding(2) var source: texture_2d<f32>;

fn light_at(texel: vec2i) -> vec4f {
    var c = textureLoad(source, in_texture(texel, textureDimensions(source)), 0);
    if SOURCE_IS_SRGB {
        c = vec4f(linear_from_srgb(c.rgb), c.a);
    }
    return vec4f(c.rgb * c.a, c.a);
}

// Faces differ a little in their shadow maps, occlusion and glass, so one fades into the next.
fn share_of(ray: vec3f) -> f32 {
    let size = abs(ray);
    let shares = saturate((size / max(size.x, max(size.y, size.z)) - (1.0 - OVERLAP)) / OVERLAP);
    return select(shares[warp.side / 2u] / (shares.x + shares.y + shares.z), 1.0, warp.alone != 0u);
}

// How many texels a step of one pixel moves, by whichever neighbours the face can see.
fn derivative(pixel: vec2i, along: vec2i, centre: vec2f) -> vec2f {
    let after = place_of(ray_at(pixel + along));
    let before = place_of(ray_at(pixel - along));
    let seen = vec2f(vec2f(after.z, before.z) > vec2f(0.0));
    let sum = select(vec2f(), after.xy - centre, after.z > 0.0) + select(vec2f(), centre - before.xy, before.z > 0.0);
    return clamp(sum / max(seen.x + seen.y, 1.0), vec2f(-1e4), vec2f(1e4));
}

// A box filter: each texel weighs about as much as it has area within the pixel's parallelogram.
fn filtered(centre: vec2f, dx: vec2f, dy: vec2f) -> vec4f {
    let area = dx.x * dy.y - dx.y * dy.x;
    let across = vec2f(dy.y, -dy.x);
    let down = vec2f(-dx.y, dx.x);
    let lengths = max(vec2f(length(across), length(down)), vec2f(1e-6));
    // From the centre to the edges, in texels.
    let half = max(0.5 * abs(area) / lengths, vec2f(0.5));
    let reach = clamp(0.5 * (abs(dx) + abs(dy)), vec2f(0.5), vec2f(REACH - 1.0));
    let first = vec2i(floor(centre - reach));
    let last = vec2i(floor(centre + reach));
    var sum = vec4f();
    var total = 0.0;
    for (var y = first.y; y <= last.y; y++) {
        for (var x = first.x; x <= last.x; x++) {
            let offset = vec2f(f32(x), f32(y)) + 0.5 - centre;
            let inside = saturate(half + 0.5 - abs(vec2f(dot(offset, across), dot(offset, down))) / lengths);
            sum += inside.x * inside.y * light_at(vec2i(x, y));
            total += inside.x * inside.y;
        }
    }
    return sum / total;
}

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
    let ray = ray_at(pixel);
    let place = place_of(ray);
    let share = select(f32(is_owned(ray)), share_of(ray), FILTERED);
    if !is_in_tile(place) || share <= 0.0 {
        return vec4f();
    }
    if FILTERED {
        return share * filtered(place.xy, derivative(pixel, vec2i(1, 0), place.xy), derivative(pixel, vec2i(0, 1), place.xy));
    }
    return light_at(vec2i(place.xy));
}
