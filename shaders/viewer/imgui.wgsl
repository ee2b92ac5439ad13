// Dear ImGui's triangles, and the scene's image behind them. Colours arrive sRGB-encoded.

// Set where the target encodes on write or holds linear values.
override LINEAR_TARGET: bool = false;

@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var image_sampler: sampler;

struct VertexOutput {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    @location(1) color: vec4f,
}

@vertex
fn vertex(@location(0) clip: vec2f, @location(1) uv: vec2f, @location(2) color: vec4f) -> VertexOutput {
    return VertexOutput(vec4f(clip, 0.0, 1.0), uv, color);
}

fn for_target(srgb: vec3f) -> vec3f {
    if LINEAR_TARGET {
        return select(pow((srgb + 0.055) / 1.055, vec3f(2.4)), srgb / 12.92, srgb <= vec3f(0.04045));
    }
    return srgb;
}

@fragment
fn widgets(in: VertexOutput) -> @location(0) vec4f {
    let color = in.color * textureSampleLevel(image, image_sampler, in.uv, 0.0);
    return vec4f(for_target(color.rgb), color.a);
}

// A gradient shows where the scene is transparent. Mixing it here saves a second pass over every pixel.
@fragment
fn scene_image(in: VertexOutput) -> @location(0) vec4f {
    let scene = textureSampleLevel(image, image_sampler, in.uv, 0.0);
    let backdrop = mix(vec3f(0.235, 0.251, 0.286), vec3f(0.125, 0.133, 0.157), in.uv.y);
    return vec4f(for_target(mix(backdrop, scene.rgb, scene.a)), 1.0);
}
