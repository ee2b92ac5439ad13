// What is seen through a transmissive surface, from a blurred pyramid of the opaque picture.

// The way that light takes inside the volume. A thin wall has none.
fn path_inside(s: Surface, f: Fragment) -> vec3f {
    return refract(-f.to_eye, s.normal, select(1.0 / max(s.ior, 1.0), 0.0, s.ior == 0.0)) * (s.thickness * f.scale);
}

fn behind_at(pixel: vec2f, level: f32) -> vec4f {
    let uv = clamp(pixel, vec2f(0.5), lighting.behind_size - 0.5) * lighting.behind_texel;
    return textureSampleLevel(behind_glass, smooth_sampler, uv, level);
}

// Premultiplied.
fn seen_through(s: Surface, f: Fragment) -> vec4f {
    var pixel = f.pixel;
    if VOLUME {
        let clip = lighting.clip_from_world * vec4f(f.position + path_inside(s, f), 1.0);
        pixel = (clip.xy / max(clip.w, 1e-20) * vec2f(0.5, -0.5) + 0.5) * lighting.view_size;
    }
    pixel = (pixel + lighting.tile_origin) * lighting.behind_scale;
    let roughness = refracted_roughness(s);
    let blur_px = roughness * roughness * lighting.blur_px;
    if blur_px < 0.01 {
        return behind_at(pixel, 0.0);
    }
    // Four taps hide the squares of a coarse level.
    let level = log2(1.0 + blur_px);
    let a = vec2f(0.5, 0.2) * blur_px;
    let b = vec2f(-a.y, a.x);
    return 0.25 * (behind_at(pixel + a, level) + behind_at(pixel - a, level)
        + behind_at(pixel + b, level) + behind_at(pixel - b, level));
}

// The share of the light from behind that comes out towards the eye.
fn transmittance(s: Surface, layers: Layers, f: Fragment) -> vec3f {
    let mirrored = brightest(specular_albedo(s, layers, f.to_eye).dielectric);
    return layers.tint * ((1.0 - mirrored) * layers.under_sheen * (1.0 - layers.coat));
}
