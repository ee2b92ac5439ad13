// Makes one level of an environment cube, as half floats in a buffer: OpenGL cannot write to a cube's faces.

#include "job"
#include "shading/panorama.wgsl"

// False: resample the panorama. True: convolve the resampled cube with GGX.
override CONVOLVE: bool = false;

@group(0) @binding(0) var<storage, read> job: Job;
@group(0) @binding(1) var panorama_sampler: sampler;
@group(0) @binding(2) var panorama: texture_2d<f32>;
@group(0) @binding(3) var smooth_sampler: sampler;
@group(0) @binding(4) var sharp_cube: texture_cube<f32>;
@group(0) @binding(5) var<storage, read_write> texels: array<vec2u>;

const PI = 3.14159265359;

fn cube_direction(face: u32, uv: vec2f) -> vec3f {
    let p = uv * 2.0 - 1.0;
    let way = select(1.0, -1.0, (face & 1u) == 1u);
    let on_x = vec3f(way, -p.y, -way * p.x);
    let on_y = vec3f(p.x, way, way * p.y);
    let on_z = vec3f(way * p.x, -p.y, way);
    return normalize(select(select(on_z, on_y, face < 4u), on_x, face < 2u));
}

fn resampled(id: vec3u) -> vec3f {
    var sum = vec3f();
    for (var i = 0u; i < job.samples * job.samples; i++) {
        let within = (vec2f(vec2u(i % job.samples, i / job.samples)) + 0.5) / f32(job.samples);
        let uv = panorama_uv(cube_direction(id.z, (vec2f(id.xy) + within) / f32(job.side)));
        sum += textureSampleLevel(panorama, panorama_sampler, uv, 0.0).rgb;
    }
    return sum / f32(job.samples * job.samples);
}

// Filtered importance sampling (Křivánek and Colbert 2008): each sample reads a level as wide as its share of the lobe.
fn convolved(id: vec3u) -> vec3f {
    let n = cube_direction(id.z, (vec2f(id.xy) + 0.5) / f32(job.side));
    let x = normalize(cross(select(vec3f(0.0, 1.0, 0.0), vec3f(1.0, 0.0, 0.0), abs(n.y) > 0.999), n));
    let y = cross(n, x);
    let a2 = job.alpha * job.alpha;
    let side = f32(textureDimensions(sharp_cube).x);
    var sum = vec4f();
    for (var i = 0u; i < job.samples; i++) {
        // Only the part of the lobe that reflects above the horizon, which is 1 / (1 + a2) of it.
        let u = (f32(i) + 0.5) / (f32(job.samples) * (1.0 + a2));
        let n_h2 = (1.0 - u) / (1.0 + (a2 - 1.0) * u);
        let n_l = 2.0 * n_h2 - 1.0;
        let turn = 2.0 * PI * fract(f32(i) * 0.61803398875);
        let l = n * n_l + (x * cos(turn) + y * sin(turn)) * sqrt(max(1.0 - n_l * n_l, 0.0));
        let d = n_h2 * (a2 - 1.0) + 1.0;
        let sample_angle = 4.0 * PI * d * d / (a2 * (1.0 + a2) * f32(job.samples));
        let major = max(abs(l.x), max(abs(l.y), abs(l.z)));
        let texel_angle = 4.0 * major * major * major / (side * side);
        let level = 0.5 * log2(sample_angle / texel_angle) + 0.5;
        sum += vec4f(textureSampleLevel(sharp_cube, smooth_sampler, l, level).rgb, 1.0) * n_l;
    }
    return sum.rgb / sum.a;
}

// At full roughness the lobe is a cosine. It is summed over a coarse level, in which a small sun cannot be missed.
fn irradiance(id: vec3u) -> vec3f {
    let n = cube_direction(id.z, (vec2f(id.xy) + 0.5) / f32(job.side));
    let side = job.samples;
    let level = log2(f32(textureDimensions(sharp_cube).x / side));
    var sum = vec4f();
    for (var i = 0u; i < 6u * side * side; i++) {
        let l = cube_direction(i / (side * side), (vec2f(vec2u(i % side, i / side % side)) + 0.5) / f32(side));
        let major = max(abs(l.x), max(abs(l.y), abs(l.z)));
        let weight = max(dot(n, l), 0.0) * major * major * major;
        sum += vec4f(textureSampleLevel(sharp_cube, smooth_sampler, l, level).rgb, 1.0) * weight;
    }
    return sum.rgb / sum.a;
}

@compute @workgroup_size(8, 8)
fn prefilter(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.side || id.y >= job.side {
        return;
    }
    var color: vec3f;
    if !CONVOLVE {
        color = resampled(id);
    } else if job.alpha < 1.0 {
        color = convolved(id);
    } else {
        color = irradiance(id);
    }
    let index = (id.z * job.side + id.y) * job.side + id.x;
    texels[index] = vec2u(pack2x16float(color.rg), pack2x16float(vec2f(color.b, 1.0)));
}
