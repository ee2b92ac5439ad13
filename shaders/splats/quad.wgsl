// A quad round each splat, in the order of their ranks, out to where its opacity falls below one in 255.
#include "splats/record.wgsl"

override FOG: bool = false;

// Nothing is interpolated, so that the snapping of the corners does not move the splat.
struct Quad {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) color: vec4f,
    @location(1) @interpolate(flat) per_pixel: vec4f, // standard deviations along each axis
    @location(2) @interpolate(flat) center: vec3f,
    @location(3) @interpolate(flat) rank: u32,
}

@vertex
fn vertex_main(@builtin(vertex_index) number: u32) -> Quad {
    let record = pairs[number / 6u].y;
    let ellipse = ellipses[record];
    let look = looks[record];
    let depth = bitcast<f32>(look.z);
    var color = color_of(look);
    if FOG {
        let distance = select(length(position_at(ellipse.xy, depth)), depth, view.orthographic != 0u);
        let clear = exp(-splat_view.fog_density * max(distance - splat_view.fog_start, 0.0));
        color = vec4f(layer_from_linear(mix(splat_view.fog_color, linear_from_layer(color.rgb), clear)), color.a);
    }
    let major = ellipse.zw;
    let minor = normalize(vec2f(-major.y, major.x)) * unpack2x16float(look.w).x;
    let far_side = ((vec2u(0x1au, 0x34u) >> vec2u(number % 6u)) & vec2u(1u)) != vec2u();
    let corner = select(vec2f(-1.0), vec2f(1.0), far_side) * sqrt(2.0 * log(max(255.0 * color.a, 1.0)));
    let pixel = ellipse.xy + corner.x * major + corner.y * minor;
    let z = buffer_depth(depth);
    let clip = vec4f((pixel / view.size - 0.5) * vec2f(2.0, -2.0), z, 1.0);
    return Quad(clip, color, vec4f(major / dot(major, major), minor / dot(minor, minor)), vec3f(ellipse.xy, z), number / 6u);
}

fn opacity_at(quad: Quad) -> f32 {
    let offset = floor(quad.clip.xy) + 0.5 - quad.center.xy;
    let deviations = vec2f(dot(offset, quad.per_pixel.xy), dot(offset, quad.per_pixel.zw));
    let opacity = min(quad.color.a * exp(-0.5 * dot(deviations, deviations)), 0.99);
    return select(0.0, opacity, opacity >= 1.0 / 255.0);
}
