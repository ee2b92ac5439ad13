// Turning a billboard to face a viewer, who for its shadow is the light.

override FACES_EYE: bool = false;
// It turns about its own Y axis only.
override UPRIGHT: bool = false;
override IN_SHADOW_MAP: bool = false;

// The factors on its X and Y. A mirrored one is flipped along Y if that axis points down, and otherwise along X.
fn billboard_signs(m: mat4x3f, mirrored: bool) -> vec2f {
    return select(vec2f(1.0), select(vec2f(-1.0, 1.0), vec2f(1.0, -1.0), m[1].y < 0.0), mirrored);
}

fn upright_axis(m: mat4x3f, mirrored: bool) -> vec3f {
    return unit_or(m[1], vec3f(0.0, 1.0, 0.0)) * billboard_signs(m, mirrored).y;
}

// The direction nearest to `back` that an upright one can face.
fn upright_back(axis: vec3f, back: vec3f) -> vec3f {
    let level = back - axis * dot(axis, back);
    return select(any_tangent(axis), normalize(level), dot(level, level) > 1e-8);
}

// Its transform about the eye, given the view's right, up and back.
fn facing(m: mat4x3f, mirrored: bool, view_axes: mat3x3f, spin_degrees: f32) -> mat4x3f {
    var axes = view_axes;
    if !IN_SHADOW_MAP {
        // A lens's picture is made of several views, which must agree, so there it faces the eye itself.
        if view.billboards_turn != 0u {
            let back = -normalize(m[3]);
            let right = normalize(cross(axes[1], back) + 1e-6 * axes[0]);
            axes = mat3x3f(right, cross(back, right), back);
        }
    }
    if IN_SHADOW_MAP {
        // It faces a local light itself, so that all of the light's maps and `shadow_receiver` agree.
        let back = select(unit_or(-m[3], axes[2]), axes[2], view.orthographic != 0u);
        let right = select(any_tangent(back), axes[0], view.orthographic != 0u);
        axes = mat3x3f(right, cross(back, right), back);
    }
    if UPRIGHT {
        let up = upright_axis(m, mirrored);
        let back = upright_back(up, axes[2]);
        axes = mat3x3f(cross(up, back), up, back);
    }
    let angle = radians(spin_degrees % 360.0);
    let size = vec3f(length(m[0]), length(m[1]), length(m[2])) * vec3f(billboard_signs(m, mirrored), 1.0);
    let x = axes[0] * cos(angle) + axes[1] * sin(angle);
    let y = axes[1] * cos(angle) - axes[0] * sin(angle);
    return mat4x3f(x * size.x, y * size.y, axes[2] * size.z, m[3]);
}
