// Rasterises one job's points in each workgroup. Atomics have 32 bits, too few for a depth and what goes with it, so
// it takes steps: 0 finds each pixel's nearest depth, 1 the job and colour of the point there, and 2 that point's index.
#include "dispatch"
#include "layouts"
#include "material_layouts"
#include "clouds/point.wgsl"

override STEP: u32 = 0;
override SOFTWARE: bool = false;
override SECTION_PLANES: u32 = 0;

const THREADS = 256u;
// The threads that read neighbouring points. A software driver runs each eight to their end before the next begin.
const TEAM = select(THREADS, 8u, SOFTWARE);
// Only a lod_error of tens of pixels comes to this, and it bounds a thread's work.
const WIDEST_PX = 96.0;

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> batch: vec4u; // where its page's count and list are
@group(0) @binding(2) var<storage> job_lists: array<u32>;
@group(0) @binding(3) var<storage> jobs: array<CloudJob>;
@group(0) @binding(4) var<storage> materials: array<Factors>;
@group(0) @binding(5) var<storage> geometry: array<u32>;
@group(0) @binding(6) var<storage, read_write> pixel_depths: array<atomic<u32>>;
@group(0) @binding(7) var<storage, read_write> pixel_jobs: array<atomic<u32>>;
@group(0) @binding(8) var<storage, read_write> pixel_colors: array<atomic<u32>>;
@group(0) @binding(9) var<storage, read_write> pixel_points: array<atomic<u32>>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let place = group.y * FOLD + group.x;
    if place >= job_lists[batch.x + 3u] {
        return;
    }
    let number = job_lists[batch.y + place];
    let job = &jobs[number];
    let m = job.pixel_from_local;
    let vertices = job.vertices;
    let size_px = materials[job.material].point_size * view.point_scale;
    let is_round = materials[job.material].point_shape != 0.0;
    let cover_px = VOXELS_COVERED * point_float(vertices, job.cluster_level % LEVELS) * job.pixels_per_unit;
    // Where points tie in depth, the greatest word wins. Both words begin alike, so that one job wins both.
    let job_word = (number << 24u) | ((number >> 8u) + 1u);
    var height: vec4f;
    var coloring: Coloring;
    if POINT_COLORS {
        height = vec4f(job.eye_from_local[1].xyz, job.height);
        coloring = coloring_of(materials[job.material], vertices, height);
    }

    let share = (job.count + THREADS - 1u) / THREADS * TEAM;
    let end = min(job.count, (thread / TEAM + 1u) * share);
    for (var point = thread / TEAM * share + thread % TEAM; point < end; point += TEAM) {
        let local = floats3(vertices + 4u * point);
        // Spelt out, so that every step rounds alike.
        let p = fma(m[0], vec4f(local.x), fma(m[1], vec4f(local.y), fma(m[2], vec4f(local.z), m[3])));
        let seen = p.xyz * (1.0 / p.w);
        let half = 0.5 * max(size_px, min(cover_px / p.w, WIDEST_PX));
        let first = vec2u(clamp(ceil(seen.xy - (half + 0.5)), vec2f(), view.size));
        let last = vec2u(clamp(ceil(seen.xy + (half - 0.5)), vec2f(), view.size));
        var area = select(0u, (last.x - first.x) * (last.y - first.y), p.z > 0.0 && p.z <= p.w);
        if SECTION_PLANES > 0u {
            let position = vec4f(vec4f(local, 1.0) * job.eye_from_local, 1.0);
            for (var index = 0u; index < SECTION_PLANES; index++) {
                // As in sections/draw.wgsl, what lies in the plane goes too.
                let plane = view.section_planes[index];
                area = select(area, 0u, dot(plane, position) > -1e-6 * (length(position.xyz) + abs(plane.w)));
            }
        }
        let radius_squared = select(3e38, max(half * half, 0.5), is_round);
        let depth = bitcast<u32>(seen.z);
        var color = 0u;
        if STEP == 1u {
            color = geometry[vertices + 4u * point + 3u];
            if POINT_COLORS {
                let given = point_color(coloring, point, dot(height.xyz, local), color);
                color = select(pack4x8unorm(vec4f(given, 0.0)), color, coloring.mode == 0u);
            }
        }
        var at = first;
        for (var done = 0u; done < area; done++) {
            let pixel = at.y * u32(view.size.x) + at.x;
            let offset = vec2f(at) + 0.5 - seen.xy;
            if dot(offset, offset) <= radius_squared && depth >= atomicLoad(&pixel_depths[pixel]) {
                if STEP == 0u {
                    atomicMax(&pixel_depths[pixel], depth);
                }
                if STEP == 1u {
                    atomicMax(&pixel_jobs[pixel], job_word);
                    atomicMax(&pixel_colors[pixel], (number << 24u) | (color & 0xffffffu));
                }
                if STEP == 2u {
                    if atomicLoad(&pixel_jobs[pixel]) == job_word {
                        atomicMax(&pixel_points[pixel], geometry[header(vertices, HEADER_SOURCE_TRIANGLES) + point] + 1u);
                    }
                }
            }
            at = select(vec2u(at.x + 1u, at.y), vec2u(first.x, at.y + 1u), at.x + 1u == last.x);
        }
    }
}
