// The layouts that the lighting passes share. Python reads them from here. Positions are relative to the eye.

const FROXELS_X = 32u;
const FROXELS_Y = 16u;
const FROXELS_Z = 24u;

const SUN_LIGHT = 0.0;
const SPOT_LIGHT = 2.0;

// Every colour of light is already multiplied by the exposure.
struct Lighting {
    to_suns: array<vec4f, 4>,
    sun_colors: array<vec4f, 4>,
    environment_turn: vec2f, // cosine and sine
    environment_gain: f32,
    exposure: f32,
    fog_color: vec3f,
    fog_density: f32,
    fog_start: f32,
    orthographic: u32,
    light_count: u32,
    has_froxels: u32,
    slicing: vec3f, // slice = log2(1 + (depth - x) * y) * z
    blur_px: f32, // of what is seen through fully rough glass
    view_size: vec2f,
    behind_texel: vec2f,
    shadow_texel: vec2f,
    clip_from_world: mat4x4f,
    ray_from_pixel: mat3x4f,
    view_axis: vec3f,
    cascade_ends: array<vec4f, 4>, // view depths, for each sun
    cascade_frames: array<vec4f, 16>, // centre in the light's axes, texels per unit
    cascade_tiles: array<vec4f, 16>, // centre and half width in texels, depth per unit
    shadow_tiles: array<vec4f, 256>, // of local lights: centre, half width and focal length in texels
}

// The lights are texels of a texture, a field to a texel. lavapipe reads those faster than a buffer, and under OpenGL
// it would let the next view overwrite a buffer that fragments have yet to read.
struct Light {
    place: vec4f, // the position, and one over the square of the range
    glow: vec4f, // the colour, and the kind
    aim: vec4f, // against the direction of the light, and the cosine of the cone's outer angle
    fade: vec4f, // x: how fast the light rises with the cosine inside the cone
    shadow: vec4f, // first tile, negative if none; number of tiles; depth = z + w / distance along the axis
    reach: vec4f, // a sphere round all that it lights
}

const LIGHTS_IN_ROW = 32u;
const LIGHT_PLACE = 0u;
const LIGHT_GLOW = 1u;
const LIGHT_AIM = 2u;
const LIGHT_FADE = 3u;
const LIGHT_SHADOW = 4u;
const LIGHT_REACH = 5u;

fn light_field(lights: texture_2d<f32>, index: u32, field: u32) -> vec4f {
    return textureLoad(lights, vec2u(index % LIGHTS_IN_ROW * (LIGHT_REACH + 1u) + field, index / LIGHTS_IN_ROW), 0);
}
