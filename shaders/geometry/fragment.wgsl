// What a material is given at a pixel. Positions are in world axes, about the eye.
// The Geometry's own vertex stage.
#include "vertex_stage"

// False for points and lines, which have no normal to light.
override SHADED: bool = true;
// Points and lines that are one pixel wide.
override HAIRLINE: bool = false;
override TWO_SIDED: bool = false;
override READS_TINT: bool = false;
override CUT_OUT: bool = false;
// OpenGL stretches depth over -1 to 1 on the way, which loses the precision that reversed Z is for.
// There the shader works depth out again from 1 / w, and writes it itself.
override OWN_DEPTH: bool = false;

struct Fragment {
    position: vec3f,
    to_eye: vec3f,
    normal: vec3f, // flipped on back faces
    tangent: vec4f, // w is 0 if the mesh has none; not flipped on back faces
    uv: vec2f,
    uv1: vec2f,
    color: vec4f, // of the material, the vertex and the instance
    metallic: f32,
    roughness: f32,
    alpha_cutoff: f32,
    details: u32,
    front: bool,
    pixel: vec2f,
    depth: f32,
    scale: f32,
    lod: vec2f, // 1 if the mesh has levels of detail, and 1 if this one is not exact
    custom: vec4f,
    pivot: vec4f, // a billboard's: the offset from its origin, and how far in front of its plane that is
    axis: vec3f, // that an upright one turns about
}

fn world_position(f: Fragment) -> vec3f {
    return f.position + view.eye_hi;
}

fn vertex_of(varyings: Varyings) -> Vertex {
    var v = unpack_varyings(varyings);
    if ROUND_POINTS {
        if dot(v.corner, v.corner) > 1.0 {
            discard;
        }
    }
    if OWN_DEPTH {
        v.clip.z = select(min(view.depth_decode.x * v.clip.w - view.depth_decode.y, 1.0), v.clip.z, view.orthographic != 0u);
    }
    return v;
}

// The distance along the view axis that a value of the depth buffer stands for.
fn view_depth(z: f32) -> f32 {
    return select(view.depth_decode.x / (z + view.depth_decode.y), view.depth_decode.x * z + view.depth_decode.y, view.orthographic != 0u);
}

// A fragment's distance along the view axis. A line's is not what the depth buffer has.
fn true_depth(v: Vertex) -> f32 {
    return select(view_depth(v.clip.z), v.depth, LINES);
}

// The relative change of one over depth from pixel to pixel, as two halves. All bits are set for a hairline.
fn depth_slope(v: Vertex) -> u32 {
    // Not from clip.w, which DirectX 12 does not invert.
    let nearness = select(v.clip.z + view.depth_decode.y, 1.0, view.orthographic != 0u);
    return select(pack2x16float(vec2f(dpdx(nearness), dpdy(nearness)) / nearness), 0xffffffffu, HAIRLINE);
}

// OpenGL lets through some of what lies beyond the far plane.
fn is_too_far(v: Vertex) -> bool {
    return OWN_DEPTH && v.clip.z < 0.0;
}

fn fragment_of(v: Vertex, front_facing: bool) -> Fragment {
    let to_eye = normalize(v.to_eye);
    let front = front_facing || !TWO_SIDED;
    var normal = to_eye;
    if READS_NORMALS {
        normal = normalize(select(-v.normal, v.normal, front));
    } else if SHADED {
        let face = cross(normalize(dpdx(v.position)), normalize(dpdy(v.position)));
        normal = select(to_eye, normalize(select(-face, face, dot(face, to_eye) >= 0.0)), dot(face, face) > 0.0);
    }
    let finish = unpack2x16unorm(v.factors.z);
    var color = vec4f(unpack2x16unorm(v.factors.x), unpack2x16unorm(v.factors.y));
    if READS_TINT {
        color *= vec4f(unpack2x16float(v.tint.x), unpack2x16float(v.tint.y));
    }
    if READS_COLORS {
        color *= max(v.vertex_color, vec4f()); // multisampling extrapolates at edges
    }
    return Fragment(
        v.position, to_eye, normal, v.tangent, v.uv, v.uv1, color,
        finish.x, finish.y, v.alpha_cutoff, v.factors.w & (INEXACT - 1u), front, v.clip.xy, v.depth, v.scale,
        vec2f((v.factors.ww & vec2u(HAS_LEVELS, INEXACT)) != vec2u()), v.custom, v.pivot, v.axis,
    );
}
