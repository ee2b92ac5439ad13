// Adds a face's share of each pixel's colour, as premultiplied linear light.
#include "lens/sampling.wgsl"
#include "srgb.wgsl"

// False takes the texel that the data outputs take.
override FILTERED: bool = true;
override SOURCE_IS_SRGB: bool = true;

@group(0) @binding(4) var source: texture_2d<f32>;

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

// A box filter.
fn filtered(area: Footprint) -> vec4f {
    var sum = vec4f();
    var total = 0.0;
    for (var y = area.first.y; y <= area.last.y; y++) {
        for (var x = area.first.x; x <= area.last.x; x++) {
            let inside = overlap(area, vec2i(x, y));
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
        return share * filtered(footprint(pixel, place.xy));
    }
    return light_at(chosen_texel(pixel, place.xy));
}
