// As "varyings": makes a pixel's Vertex from what raster.wgsl left there, so that the passes' own shaders draw it.

override NUMBERED: bool = false;

@group(2) @binding(8) var<storage> jobs: array<CloudJob>;
@group(2) @binding(9) var<storage> materials: array<Factors>;
@group(2) @binding(10) var<storage> pixel_depths: array<u32>;
@group(2) @binding(11) var<storage> pixel_jobs: array<u32>;
@group(2) @binding(12) var<storage> pixel_colors: array<u32>;
@group(2) @binding(13) var<storage> pixel_points: array<u32>;

struct Varyings { @builtin(position) clip: vec4f }

// About the eye: where the planes through a pixel's column and row meet that of a depth.
fn unprojected(pixel: vec2f, depth: f32) -> vec3f {
    let rows = transpose(view.clip_from_world);
    let ndc = (pixel / view.size - 0.5) * vec2f(2.0, -2.0);
    let column = rows[0] - ndc.x * rows[3];
    let row = rows[1] - ndc.y * rows[3];
    let along = cross(column.xyz, row.xyz);
    return -(column.w * cross(row.xyz, view.back) + row.w * cross(view.back, column.xyz) + depth * along) / dot(along, view.back);
}

fn unpack_varyings(given: Varyings) -> Vertex {
    let pixel = u32(given.clip.y) * u32(view.size.x) + u32(given.clip.x);
    let job_word = pixel_jobs[pixel];
    if job_word == 0u {
        discard;
    }
    let number = ((job_word - 1u) << 8u) | (job_word >> 24u);
    let job = &jobs[number];
    var v: Vertex;
    v.clip = vec4f(given.clip.xy, bitcast<f32>(pixel_depths[pixel]), 1.0);
    v.depth = view_depth(v.clip.z);
    v.position = unprojected(v.clip.xy, v.depth);
    v.to_eye = select(-v.position, view.back, view.orthographic != 0u);
    v.vertex_color = vec4f(linear_from_srgb(unpack4x8unorm(pixel_colors[pixel]).rgb), 1.0);
    v.factors = materials[job.material].packed;
    v.tint = job.tint;
    v.cluster_level = job.cluster_level;
    v.ids = vec4u(job.ids.xyz, 0u);
    if NUMBERED {
        v.ids.w = pixel_points[pixel];
    }
    v.earlier = earlier_point(number, v.position);
    return v;
}
