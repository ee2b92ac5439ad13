// Searches the depth buffer for what hides the environment: the cosine-weighted slices of Jimenez et al. 2016, each
// with a mask of hidden sectors (Therrien et al. 2023). Nothing here has a length, so it works at any scale: the steps
// grow geometrically to the picture's edge, and an occluder's thickness follows its distance to the side.
#include "passes/occlusion/surface.wgsl"

const PI = 3.14159265359;
// Half slices for each texel: two or four.
override SIDES: i32 = 4;
override STEPS: i32 = 10;
// An occluder's depth over its distance to the side: just enough to close a square crease that is seen head on.
const THICKNESS = 2.0;
// The sine of the least elevation that counts, so that a surface's own facets and rounding hide nothing.
const LEAST_RISE = 0.05;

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

// Returns the depth, and half of each of these: the hidden light, the bounce, and what is hidden of the mirror image.
@fragment
fn main(@builtin(position) position: vec4f) -> @location(0) vec2u {
    let texel = vec2i(position.xy);
    let z = z_at(texel);
    if z <= 0.0 {
        return vec2u(bitcast<u32>(3e38), 0u);
    }
    let p = point_at(texel, z);
    let mirror = reflect(-p.to_eye, p.normal);
    let mirror_cosine = dot(mirror, p.to_eye);
    let size = vec2f(textureDimensions(depth_buffer));

    // Every 4x4 texels have each turn and each first step once, and are then averaged.
    let cell = (texel.x & 3) + 4 * (texel.y & 3);
    let turn = (f32(cell) + 0.5) * (2.0 * PI / f32(16 * SIDES));
    let first = (f32((cell * 7) & 15) + 0.5) / 16.0;
    var way = vec2f(cos(turn), sin(turn));
    var hidden = vec3f();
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
        var reach = exp2(octaves * first);
        for (var index = 0; index < STEPS; index++) {
            let at = floor(position.xy + way * reach);
            let other = z_at(vec2i(at));
            let offset = unproject(at + 0.5, other) - p.position;
            let front = offset * inverseSqrt(max(dot(offset, offset), 1e-36));
            let cosine = dot(front, p.to_eye);
            let square = max(1.0 - cosine * cosine, 1e-12);
            let behind = cosine - THICKNESS * sqrt(square);
            let back = behind * inverseSqrt(square + behind * behind);
            let sectors = sectors_below(measure(max(back, lowest), n) / whole) & ~sectors_below(measure(max(cosine, lowest), n) / whole);
            let found = select(0u, sectors & ~mask, other > 0.0 && dot(front, p.normal) > LEAST_RISE);
            let share = f32(countOneBits(found)) * whole / f32(31 * SIDES);
            hidden += share * vec3f(1.0 + dot(occlusion.gradient, front), 1.0 - dot(occlusion.irradiance_gradient, front), 0.0);
            mask |= found;
            reach *= growth;
        }
        let middle = measure(max(mirror_cosine, lowest), n) / whole;
        let lobe = sectors_below(middle + 0.1) & ~sectors_below(middle - 0.1);
        let towards = max(dot(mirror, aside), 0.0);
        hidden.z += (4.0 / f32(SIDES)) * towards * towards / max(1.0 - mirror_cosine * mirror_cosine, 1e-4)
            * f32(countOneBits(mask & lobe)) / f32(max(countOneBits(lobe), 1u));
        way = select(vec2f(-way.y, way.x), -way, SIDES == 2);
    }
    hidden.x /= 1.0 + dot(occlusion.gradient, p.normal) * (2.0 / 3.0);
    return vec2u(bitcast<u32>(dot(p.position, occlusion.view_axis)), pack4x8unorm(vec4f(0.5 * hidden, 0.0)));
}
