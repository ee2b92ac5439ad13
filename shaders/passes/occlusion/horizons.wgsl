// Searches the depth buffer for what hides the environment: the cosine-weighted slices of Jimenez et al. 2016, each
// with a mask of hidden sectors (Therrien et al. 2023). Nothing here has a length, so it works at any scale: the steps
// grow geometrically to the picture's edge, and an occluder's thickness follows its width.
#include "passes/occlusion/surface.wgsl"
#include "passes/occlusion/hidden.wgsl"

const PI = 3.14159265359;
// Half slices for each texel: two or four.
override SIDES: i32 = 4;
override STEPS: i32 = 10;
// An occluder's thickness over its width: a square post's diagonal.
const PER_WIDTH = 1.5;
// A wide one's is at most this many times its distance to the side, which closes a square crease that is seen head on,
// and a few texels more, as a crease lies between texels.
const PER_DISTANCE = 2.0;
const SPARE_TEXELS = 4.0;
// The sine of the least elevation that counts, so that a surface's own facets and rounding hide nothing.
const LEAST_RISE = 0.05;
// Between these distances in texels, what is found passes from `near` to `far`.
const NEAR = 5.0;
const FAR = 15.0;

@group(0) @binding(1) var shapes: texture_2d<u32>;

fn shape_at(texel: vec2i) -> vec4f {
    return bitcast<vec4f>(textureLoad(shapes, clamp(texel, vec2i(), vec2i(textureDimensions(shapes)) - 1), 0));
}

// The cosine-weighted measure of a slice from the eye's direction to an angle. `n` is the normal within the slice.
fn measure(cosine: f32, n: vec2f) -> f32 {
    let c = clamp(cosine, -1.0, 1.0);
    let acute = sqrt(1.0 - abs(c)) * (1.5707963 + abs(c) * (-0.2075 + 0.0509 * abs(c)));
    let square = 1.0 - c * c;
    return n.x * square + n.y * (select(acute, PI - acute, c < 0.0) - sqrt(square) * c);
}

fn sectors_below(share: f32) -> u32 {
    return (1u << u32(clamp(share * 31.0 + 0.5, 0.0, 31.0))) - 1u;
}

@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec4u {
    let texel = vec2i(position.xy);
    let own = shape_at(texel);
    if own.x <= 0.0 {
        return pack_hidden(Hidden(NOTHING, vec3f(), vec3f(), vec3f()));
    }
    let p = point_at(texel, own.x, own.zw);
    let mirror = reflect(-p.to_eye, p.normal);
    let mirror_cosine = dot(mirror, p.to_eye);
    let size = vec2f(textureDimensions(shapes));

    // Two lattices that spread any few neighbours evenly over the turns and the steps, as they are then averaged.
    let turn = fract(dot(vec2f(texel), vec2f(0.7548777, 0.5698403))) * (2.0 * PI / f32(SIDES));
    let first = fract(dot(vec2f(texel), vec2f(0.5545497, 0.308517)));
    var way = vec2f(cos(turn), sin(turn));
    var hidden = vec3f();
    var far = vec2f();
    for (var side = 0; side < SIDES; side++) {
        let flat = p.right * way.x + p.down * way.y;
        let aside = normalize(flat - p.to_eye * dot(flat, p.to_eye));
        let n = vec2f(max(dot(p.normal, p.to_eye), 1e-3), dot(p.normal, aside));
        let lowest = -n.y * inverseSqrt(dot(n, n));
        let whole = max(measure(lowest, n), 1e-6); // 1 on average
        var mask = 0u;
        let room = select(position.xy, size - position.xy, way > vec2f()) / abs(way);
        let octaves = log2(max(min(room.x, room.y), 2.0)) / f32(STEPS);
        let growth = exp2(octaves);
        // Inwards, so that what is hidden from afar does not depend on what is near, and stays smooth.
        var reach = exp2(octaves * (f32(STEPS - 1) + first));
        for (var index = 0; index < STEPS; index++) {
            let at = floor(position.xy + way * reach);
            let other = shape_at(vec2i(at));
            let there = unproject(at + 0.5, other.x);
            let offset = there - p.position;
            let nearness = inverseSqrt(max(dot(offset, offset), 1e-36));
            let front = offset * nearness;
            let cosine = dot(front, p.to_eye);
            let square = max(1.0 - cosine * cosine, 1e-12);
            let texel_size = texel_size_at(dot(there, occlusion.view_axis)) * nearness;
            let behind = cosine - min(PER_WIDTH * other.y * texel_size, PER_DISTANCE * sqrt(square) + SPARE_TEXELS * texel_size);
            // Few taps hit a thing that is thinner than their spacing, so each stands for all the way to the next.
            let spread = select(1.0, max(growth - other.y / reach, 1.0), behind > 0.0);
            let back = behind * inverseSqrt(square * spread * spread + behind * behind);
            let sectors = sectors_below(measure(max(back, lowest), n) / whole) & ~sectors_below(measure(max(cosine, lowest), n) / whole);
            let found = select(0u, sectors & ~mask, other.x > 0.0 && dot(front, p.normal) > LEAST_RISE);
            let share = f32(countOneBits(found)) * whole / f32(31 * SIDES);
            let light = share * vec2f(1.0 + dot(occlusion.gradient, front), 1.0 - dot(occlusion.irradiance_gradient, front));
            hidden += vec3f(light, 0.0);
            far += light * saturate((reach - NEAR) / (FAR - NEAR));
            mask |= found;
            reach /= growth;
        }
        let middle = measure(max(mirror_cosine, lowest), n) / whole;
        let lobe = sectors_below(middle + 0.1) & ~sectors_below(middle - 0.1);
        let towards = max(dot(mirror, aside), 0.0);
        hidden.z += (4.0 / f32(SIDES)) * towards * towards / max(1.0 - mirror_cosine * mirror_cosine, 1e-4)
            * f32(countOneBits(mask & lobe)) / f32(max(countOneBits(lobe), 1u));
        way = select(vec2f(-way.y, way.x), -way, SIDES == 2);
    }
    let far_share = vec3f(far, far.x + far.y) / max(vec3f(hidden.xy, hidden.x + hidden.y), vec3f(1e-6));
    hidden.x /= 1.0 + dot(occlusion.gradient, p.normal) * (2.0 / 3.0);
    return pack_hidden(Hidden(dot(p.position, occlusion.view_axis), p.normal, hidden * (1.0 - far_share), hidden * far_share));
}
