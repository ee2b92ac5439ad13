// The texels of a face that a pixel covers, and the one that stands for it where nothing may be blended.
#include "lens/face.wgsl"

// Whether the scene has points or lines. The face's depth and slope are bound if it has, and for the depth output.
override HAIRLINES: bool = false;
const HAIRLINE = 0xffffffffu;

@group(0) @binding(2) var depths: texture_2d<u32>;
@group(0) @binding(3) var slopes: texture_2d<u32>;

// A pixel as a parallelogram of texels.
struct Footprint {
    centre: vec2f,
    normals: mat2x2f, // of its two pairs of edges
    to_edges: vec2f,
    first: vec2i,
    last: vec2i,
}

fn depth_at(texel: vec2i) -> f32 {
    return bitcast<f32>(textureLoad(depths, in_texture(texel, textureDimensions(depths)), 0).x);
}

fn slope_at(texel: vec2i) -> u32 {
    return textureLoad(slopes, in_texture(texel, textureDimensions(slopes)), 0).x;
}

// How many texels a step of one pixel moves, by whichever neighbours the face can see.
fn derivative(pixel: vec2i, along: vec2i, centre: vec2f) -> vec2f {
    let after = place_of(ray_at(pixel + along));
    let before = place_of(ray_at(pixel - along));
    let sum = select(vec2f(), after.xy - centre, after.z > 0.0) + select(vec2f(), centre - before.xy, before.z > 0.0);
    let mean = sum / max(f32(after.z > 0.0) + f32(before.z > 0.0), 1.0);
    return select(clamp(mean, vec2f(-1e4), vec2f(1e4)), vec2f(along), all(mean == vec2f()));
}

fn footprint(pixel: vec2i, centre: vec2f) -> Footprint {
    let dx = derivative(pixel, vec2i(1, 0), centre);
    let dy = derivative(pixel, vec2i(0, 1), centre);
    let normals = mat2x2f(normalize(vec2f(dy.y, -dy.x)), normalize(vec2f(-dx.y, dx.x)));
    let to_edges = max(0.5 * abs(vec2f(dot(dx, normals[0]), dot(dy, normals[1]))), vec2f(0.5));
    let reach = clamp(0.5 * (abs(dx) + abs(dy)), vec2f(0.5), vec2f(REACH - 1.0));
    return Footprint(centre, normals, to_edges, vec2i(floor(centre - reach)), vec2i(floor(centre + reach)));
}

// About how much of a texel lies between each pair of edges.
fn overlap(area: Footprint, texel: vec2i) -> vec2f {
    return saturate(area.to_edges + 0.5 - abs((vec2f(texel) + 0.5 - area.centre) * area.normals));
}

// The texel at the pixel's centre. Most hairlines would miss that, so a nearer one anywhere in the pixel is taken.
fn chosen_texel(pixel: vec2i, centre: vec2f) -> vec2i {
    var chosen = vec2i(centre);
    if HAIRLINES {
        let area = footprint(pixel, centre);
        var nearest = depth_at(chosen);
        for (var y = area.first.y; y <= area.last.y; y++) {
            for (var x = area.first.x; x <= area.last.x; x++) {
                let texel = vec2i(x, y);
                let nearer = nearest == 0.0 || depth_at(texel) < nearest;
                if slope_at(texel) == HAIRLINE && nearer && all(overlap(area, texel) >= vec2f(0.5)) {
                    chosen = texel;
                    nearest = depth_at(texel);
                }
            }
        }
    }
    return chosen;
}
