// Averages the horizons along one axis, among the texels that lie on the same surface. What is hidden from afar is the
// noisier and changes the more slowly, so it is averaged more widely than what is hidden from nearby.
#include "passes/occlusion/settings.wgsl"
#include "passes/occlusion/hidden.wgsl"

// Whether a texel is one pixel. If it is several, the map must be smooth across creases, or they would show its steps.
override KEEP_CREASES: bool = true;
const NEAR_REACH = 3.0;
const FAR_REACH = 7;

@group(0) @binding(1) var noisy: texture_2d<u32>;

fn hidden_at(texel: vec2i) -> Hidden {
    let inside = clamp(texel, vec2i(), vec2i(textureDimensions(noisy)) - 1);
    var hidden = unpack_hidden(textureLoad(noisy, inside, 0));
    hidden.depth = select(NOTHING, hidden.depth, all(inside == texel));
    return hidden;
}

fn averaged(texel: vec2i, axis: vec2i) -> Hidden {
    let own = hidden_at(texel);
    if own.depth >= NOTHING {
        return own;
    }
    let slope = gentler(vec2f(hidden_at(texel + axis).depth - own.depth), vec2f(own.depth - hidden_at(texel - axis).depth)).x;
    let tolerance = select(4.0, 2.0, KEEP_CREASES) * texel_size_at(own.depth) + abs(slope);
    // In perspective it is one over the depth that is linear along a plane.
    let bend = select(slope / own.depth, 0.0, occlusion.orthographic != 0.0);
    var near = vec3f();
    var far = vec3f();
    var weights = vec4f();
    for (var index = -FAR_REACH; index <= FAR_REACH; index++) {
        let other = hidden_at(texel + index * axis);
        let offset = f32(index);
        let rise = other.depth - own.depth;
        let on_plane = abs(rise * (1.0 - bend * offset) - slope * offset) <= tolerance && other.depth < NOTHING;
        var alike = vec2f(f32(on_plane));
        if KEEP_CREASES {
            // The mirror direction turns twice as fast as the normal.
            alike *= clamp(1.0 - vec2f(4.0, 16.0) * (1.0 - dot(own.normal, other.normal)), vec2f(0.15, 0.04), vec2f(1.0));
        }
        let tents = max(vec2f(NEAR_REACH, f32(FAR_REACH)) + 1.0 - abs(offset), vec2f());
        let weight = alike.xyxy * tents.xxyy;
        near += other.near * weight.xxy;
        far += other.far * weight.zzw;
        weights += weight;
    }
    return Hidden(own.depth, own.normal, near / weights.xxy, far / weights.zzw);
}
